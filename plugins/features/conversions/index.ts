// What came of a visit, as the destination's site reports it.
import { hash } from 'node:crypto'
import type { FastifyInstance } from 'fastify'
import type { Conversion, NewConversion } from '../../../schemas/campaigns.js'
import type { Converted } from '../../../schemas/visits.js'
import type { CollectionSpec } from '../../platform/mongo/collections.js'
import { defineService } from '../../platform/service.js'
import {
  InvalidParameterError,
  MissingParameterError,
  NotFoundError,
} from '../../platform/status-pages/errors.js'
import { type Caller, namedWorkspace, permit } from '../access/caller.js'
import { isSame } from '../links/events.js'
import { linkIn } from '../links/record.js'
import { storedLinks } from '../links/repository.js'
import { DAY_MS, NOBODY } from '../visits/capture/batch.js'
import type { Selection } from '../visits/queries/selection.js'
import { addTo } from '../visits/queries/tally.js'
import { FEW_LINKS } from '../visits/store/blocks.js'
import { type Click, traceOf } from './clicks.js'

declare module 'fastify' {
  interface FastifyInstance {
    conversions: ReturnType<typeof createConversions>
  }
}

declare module '../../platform/events.js' {
  interface Events {
    /** Told at least once, and so perhaps twice. */
    'conversions.created': { workspace: string; conversion: Conversion }[]
  }
}

export const conversionCollections: CollectionSpec[] = [
  { name: 'conversions', shardBy: { field: '_id', middle: '8' } },
]

interface ConversionRecord extends Pick<Click, 'bot' | 'traces'> {
  /** A hash of what makes it the same conversion, so that a repeat adds nothing. */
  _id: string
  owner: string
  /** With `code` and `externalId`, it goes when the link's visits are erased. */
  link?: string
  code?: string
  domain: string
  name: string
  value?: number
  currency?: string
  externalId?: string
  clickedAt: Date
  at: Date
  /** The listeners have yet to hear of it. */
  untold?: true
}

type Group = Pick<ConversionRecord, 'link' | 'name' | 'currency'> & { destination?: number }

const GOOD_FOR_DAYS = 90
const CURRENCIES = new Set(Intl.supportedValuesOf('currency'))

const show = ({
  _id,
  name,
  value,
  currency,
  externalId,
  code = '',
  domain,
  clickedAt,
  at,
}: ConversionRecord): Conversion => ({
  id: _id,
  name,
  value: value ?? null,
  currency: currency ?? null,
  externalId: externalId ?? null,
  code,
  domain: domain || null,
  clickedAt: clickedAt.toISOString(),
  createdAt: at.toISOString(),
})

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
  const conversions = app.database.db.collection<ConversionRecord>('conversions')

  async function tell(records: ConversionRecord[]): Promise<void> {
    await app.events.emit(
      'conversions.created',
      records.map((record) => ({ workspace: record.owner, conversion: show(record) })),
    )
    await conversions.updateMany({ _id: { $in: records.map(({ _id }) => _id) } }, { $unset: { untold: 1 } })
  }
  // For those whose request was cut short.
  app.jobs.everyOnOne('tell-conversions', 10_000, async () => {
    for (let lot; (lot = await conversions.find({ untold: true }, { limit: 500 }).toArray()).length > 0;)
      await tell(lot)
  })

  /** A link in the trash still takes conversions: they are there if it is restored. */
  async function linkOf(caller: Caller, click: Click) {
    const stored = await storedLinks(app.database.db).findOne({ _id: click.link })
    const link = stored && linkIn(stored)
    const isHere =
      link && (!namedWorkspace(caller) || isSame(link.owner, await access.workspace(caller, 'write')))
    if (!isHere || !(await access.can(caller, 'write', link.owner)))
      throw new NotFoundError('This click was on no link of this workspace')
    return link
  }

  return {
    /** A repeat has the same name, and the same `externalId` or, with none, the same click. The first one stands. */
    async create(
      caller: Caller,
      input: NewConversion,
    ): Promise<{ conversion: Conversion; created: boolean }> {
      permit(caller, 'write')
      const [click, money, name] = [
        app.clicks.read(input.clickId),
        moneyOf(input),
        input.name.trim().normalize('NFC'),
      ]
      if (!click)
        throw new InvalidParameterError(
          'clickId',
          'is not one that this service issued; send all of `wp_click`',
        )
      const link = await linkOf(caller, click)
      if (Date.now() - Number(click.at) > GOOD_FOR_DAYS * DAY_MS)
        throw new InvalidParameterError('clickId', `is over ${GOOD_FOR_DAYS} days old`)
      const [owner, externalId] = [link.owner?.toHexString() ?? NOBODY, input.externalId ?? undefined]
      const _id = hash('sha256', JSON.stringify([name, externalId ? [owner, externalId] : click.name])).slice(
        0,
        32,
      )
      const { code, domain } = link
      const { bot, traces, at: clickedAt } = click
      const record = {
        owner,
        link: link._id.toHexString(),
        code,
        domain,
        name,
        ...money,
        externalId,
        bot,
        traces,
        clickedAt,
        at: new Date(),
      }
      const first = await conversions.findOneAndUpdate(
        { _id },
        { $setOnInsert: { ...record, untold: true } },
        { upsert: true },
      )
      if (!first) await tell([{ _id, ...record }])
      return { conversion: show(first ?? { _id, ...record }), created: !first }
    },

    /** Those that were reported from one time up to another, by name, by link and by their destination's trace. */
    async sum({ links, owners, domains, bots = 'include', where = {} }: Selection, from: Date, to: Date) {
      const $match = {
        ...(links && links.length <= FEW_LINKS
          ? { link: { $in: links } }
          : owners && { owner: { $in: owners } }),
        at: { $gte: from, $lt: to },
        ...(domains && { domain: { $in: domains } }),
        ...(bots !== 'include' && { bot: bots === 'only' }),
        ...Object.fromEntries(
          Object.entries(where).map(([facet, name]) => [`traces.${facet}`, traceOf(name)]),
        ),
      }
      const _id = { link: '$link', name: '$name', currency: '$currency', destination: '$traces.destination' }
      const $group = { _id, count: { $sum: 1 }, value: { $sum: '$value' } }
      const [byName, byLink, byDestination] = [
        new Map<string, Converted>(),
        new Map<string, number>(),
        new Map<number, number>(),
      ]
      const wanted = links && new Set(links)
      for await (const { _id: group, count, value } of conversions.aggregate<{
        _id: Group
        count: number
        value: number
      }>([{ $match }, { $group }])) {
        const { link = '', name, currency, destination = 0 } = group
        if (wanted && !wanted.has(link)) continue
        const sum = byName.get(name) ?? { name, count: 0, values: {} }
        byName.set(name, sum)
        sum.count += count
        if (currency) sum.values[currency] = (sum.values[currency] ?? 0) + value
        addTo(byLink, link, count)
        addTo(byDestination, destination, count)
      }
      return {
        byName: [...byName.values()].sort((a, b) => b.count - a.count || a.name.localeCompare(b.name)),
        byLink,
        byDestination,
      }
    },

    /** Its workspace keeps counting them. */
    erase: (link: string) =>
      conversions.updateMany({ link }, { $unset: { link: 1, code: 1, externalId: 1 } }),
  }
}

export default defineService(
  'conversions',
  ['database', 'events', 'jobs', 'access', 'clicks'],
  createConversions,
)
