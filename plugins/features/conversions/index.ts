// What came of a visit, as the destination's site reports it.
import { hash } from 'node:crypto'
import { codes as currencyCodes } from 'currency-codes'
import type { FastifyInstance } from 'fastify'
import type { ObjectId } from 'mongodb'
import { Type } from '@sinclair/typebox'
import { DAY_MS } from '../../platform/durations.js'
import {
  type Conversion,
  ConversionParams,
  type ConversionQuery,
  type NewConversion,
} from '../../../schemas/campaigns.js'
import { DEFAULT_PAGE_SIZE, type Page } from '../../../schemas/primitives.js'
import { pageOf, readCursor } from '../../platform/cursor.js'
import { withLocks } from '../../platform/mongo/locks.js'
import { isSame } from '../../platform/same.js'
import { defineService } from '../../platform/service.js'
import {
  InvalidParameterError,
  MissingParameterError,
  NotFoundError,
} from '../../platform/status-pages/errors.js'
import { type Caller, isNarrow, namedWorkspace, permit } from '../access/caller.js'
import { addressesOf, type LinkRecord, nameOf } from '../links/record.js'
import { ID_LENGTH, NOBODY } from '../visits/capture/batch.js'
import { type Click, traceOf } from './clicks.js'
import { createMending } from './mending.js'
import {
  conversionCollection,
  conversionName,
  type ConversionRecord,
  NOT_WITHDRAWN,
  showConversion,
  ERASED_WITH_LINK,
} from './records.js'
import { createSums } from './sums.js'
import { createTelling } from './telling.js'

declare module 'fastify' {
  interface FastifyInstance {
    conversions: ReturnType<typeof createConversions>
  }
}

type Reported = Pick<ConversionRecord, 'name' | 'value' | 'currency' | 'externalId'>

const Position = Type.Tuple([Type.Integer({ minimum: 0, maximum: 9e14 }), ConversionParams.properties.id])
const GOOD_FOR_DAYS = 90
/** Each list has a few that the other lacks, as currencies come and go. */
const CURRENCIES = new Set([...currencyCodes(), ...Intl.supportedValuesOf('currency')])

const workspaceOf = (link: LinkRecord) => link.owner?.toHexString() ?? NOBODY
const idOf = (name: string, identity: string | string[]) =>
  hash('sha256', JSON.stringify([name, identity])).slice(0, 32)

/** A conversion counts for the domain that its visit does. A click by the link's first address traces none. */
const clickedAddressOf = (link: LinkRecord, { traces }: Click) =>
  addressesOf(link).find((address) => traceOf(nameOf(address)) === traces.address) ?? link.first ?? link

const isOfClick = (record: ConversionRecord, click: Click) => `${record.link}${record.click}` === click.name

/** The answer to a repeat by another click. It has nothing of the stored conversion, or trying external ids would read every order. */
function asReported(
  { _id, owner }: ConversionRecord,
  link: LinkRecord,
  click: Click,
  reported: Reported,
): ConversionRecord {
  const { code, domain } = clickedAddressOf(link, click)
  const { bot, traces, at: clickedAt } = click
  return { _id, owner, code, domain, ...reported, bot, traces, clickedAt, at: new Date() }
}

function moneyOf({ value, currency }: NewConversion): Pick<ConversionRecord, 'value' | 'currency'> {
  if (typeof value !== 'number' && !currency) return {}
  if (!currency) throw new MissingParameterError('currency')
  if (typeof value !== 'number') throw new MissingParameterError('value')
  if (!CURRENCIES.has(currency.toUpperCase()))
    throw new InvalidParameterError('currency', 'must be an ISO 4217 code such as EUR')
  return { value, currency: currency.toUpperCase() }
}

function createConversions(app: FastifyInstance) {
  const { access } = app
  const conversions = conversionCollection(app.database.db)
  const telling = createTelling(app)

  /** A link in the trash still takes conversions: they are there if it is restored. */
  async function linkOf(caller: Caller, click: Click) {
    const link = await app.linkStore.withId(click.link)
    const isHere =
      link && (!namedWorkspace(caller) || isSame(link.owner, await access.workspace(caller, 'convert')))
    if (!isHere || !(await access.can(caller, 'convert', link.owner)))
      throw new NotFoundError('This click was on no link of this workspace')
    return link
  }

  /**
   * An external id is unique within a workspace, so an order that was reported before its link moved is stored under the
   * workspace that it left. That one may use the same id for an order of its own, on a link that has not come along.
   */
  async function reportedBeforeMove(link: LinkRecord, click: Click, name: string, externalId: string) {
    if (!link.movedFrom) return undefined
    const ids = link.movedFrom.map((workspace) => idOf(name, [workspace, externalId]))
    const earlier = await conversions
      .find({ _id: { $in: ids }, ...NOT_WITHDRAWN }, { sort: { at: 1 } })
      .toArray()
    const links = await app.linkStore.withIds(earlier.flatMap((record) => record.link ?? []))
    return earlier.find((record) =>
      record.link
        ? record.link === link._id.toHexString() || isSame(links.get(record.link)?.owner, link.owner)
        : isSame(record.clickedAt, click.at),
    )
  }

  async function storeOnce(
    link: LinkRecord,
    click: Click,
    reported: Reported,
  ): Promise<{ record: ConversionRecord; created: boolean }> {
    const { name, externalId } = reported
    const earlier = externalId && (await reportedBeforeMove(link, click, name, externalId))
    if (earlier) return { record: earlier, created: false }
    const owner = workspaceOf(link)
    const _id = idOf(name, externalId ? [owner, externalId] : click.name)
    const { code, domain } = clickedAddressOf(link, click)
    const fields = {
      owner,
      link: link._id.toHexString(),
      code,
      domain,
      ...reported,
      bot: click.bot,
      traces: click.traces,
      click: click.name.slice(ID_LENGTH),
      clickedAt: click.at,
      at: new Date(),
    }
    const first = await conversions.findOneAndUpdate(
      { _id },
      { $setOnInsert: { ...fields, untold: true } },
      { upsert: true },
    )
    if (!first?.withdrawn) return { record: first ?? { _id, ...fields }, created: !first }
    await telling.settle(_id)
    return storeOnce(link, click, reported)
  }

  async function erase(links: string[]): Promise<void> {
    await conversions.updateMany({ link: { $in: links } }, { $unset: ERASED_WITH_LINK })
    await app.audit.eraseOrdersOf(links)
  }

  return {
    /** A repeat has the same name, and the same `externalId` or, with none, the same click. The first one stands. */
    async create(
      caller: Caller,
      input: NewConversion,
    ): Promise<{ conversion: Conversion; created: boolean }> {
      permit(caller, 'conversions')
      const click = app.clicks.read(input.clickId)
      const money = moneyOf(input)
      const name = conversionName(input.name)
      if (!click)
        throw new InvalidParameterError(
          'clickId',
          'is not one that this service issued; send all of `wp_click`',
        )
      const link = await linkOf(caller, click)
      if (Date.now() - Number(click.at) > GOOD_FOR_DAYS * DAY_MS)
        throw new InvalidParameterError('clickId', `is over ${GOOD_FOR_DAYS} days old`)
      const reported = { name, ...money, externalId: input.externalId ?? undefined }
      // Two requests on either side of a move would store it under two workspaces, so they take turns, and each reads
      // where the link is once its turn has come.
      const { record, created } = reported.externalId
        ? await withLocks(app.database.db, [`conversion ${idOf(name, reported.externalId)}`], async () =>
            storeOnce(await linkOf(caller, click), click, reported),
          )
        : await storeOnce(link, click, reported)
      if (created) await telling.tellCreated([record])
      const shown =
        isNarrow(caller) && !isOfClick(record, click) ? asReported(record, link, click, reported) : record
      return { conversion: showConversion(shown), created }
    },

    /** Those of a link, or those that were reported in the workspace. The newest come first. */
    async list(caller: Caller, query: ConversionQuery): Promise<Page<Conversion>> {
      const { code, domain, name, externalId, from, to, limit = DEFAULT_PAGE_SIZE } = query
      const subject =
        code === undefined
          ? {
              owner: (await access.workspace(caller, 'read')).toHexString(),
              ...(domain && { domain: { $in: app.domains.storedAs(domain) } }),
            }
          : { link: (await app.links.own(caller, { code, domain }, 'read'))._id.toHexString() }
      const [time, last] = readCursor(Position, query.cursor) ?? []
      const upTo = time === undefined ? undefined : new Date(time)
      const filter = {
        ...subject,
        ...NOT_WITHDRAWN,
        name: name && conversionName(name),
        externalId,
        at: { $gte: new Date(from ?? 0), $lt: to ? new Date(to) : undefined, $lte: upTo },
        ...(upTo && { $nor: [{ at: upTo, _id: { $gte: last } }] }),
      }
      const hint = externalId
        ? { externalId: 1 }
        : { [code === undefined ? 'owner' : 'link']: 1, at: 1, _id: 1 }
      const rows = await conversions
        .find(filter, { sort: { at: -1, _id: -1 }, limit: limit + 1, hint })
        .toArray()
      return pageOf(rows, limit, ({ at, _id }) => [at.getTime(), _id], showConversion)
    },

    ...createMending(app, telling),
    sums: createSums(app.database.db),

    /** Its workspace keeps counting them. */
    erase: (link: string) => erase([link]),
    eraseOfLinks: (links: ObjectId[]) => erase(links.map(String)),
  }
}

export default defineService(
  'conversions',
  ['database', 'events', 'jobs', 'access', 'audit', 'domains', 'linkStore', 'links', 'clicks'],
  createConversions,
)
