// Creates, reads, changes and deletes single links, for every API.
import type { FastifyInstance } from 'fastify'
import type { ObjectId } from 'mongodb'
import {
  type Link,
  type LinkAddress,
  type LinkChange,
  NewLink,
  type VisitCounts,
} from '../../../schemas/links.js'
import type { History } from '../../../schemas/visits.js'
import type { Progress } from '../../platform/retries/attempts.js'
import { defineService } from '../../platform/service.js'
import { collect, giveWay, mapInSlices } from '../../platform/slices.js'
import { HttpError, UnavailableError } from '../../platform/status-pages/errors.js'
import { check } from '../../platform/validation.js'
import { type Caller, permit } from '../access/caller.js'
import { newHost } from '../domains/hosts.js'
import { createAddresses } from './addresses.js'
import { readdressed } from './aliases.js'
import { chosenCode, generateCode } from './codes.js'
import { type Change, changedMeanwhile, createCommit } from './commit.js'
import { createCopiedTotals } from './copied-totals.js'
import { createCounters } from './counters.js'
import { createEdits, noSuchLink, NoSuchLinkError, withFields, withoutRepeats } from './edits.js'
import { createEraser, deletion } from './eraser.js'
import { createPut } from './external-ids.js'
import { createFeed } from './feed.js'
import { type LinkFields, storedFields } from './fields.js'
import { createMinter, type Minted, type Minting } from './minting.js'
import { createOutbox } from './outbox.js'
import { addPastVisits } from './past-visits.js'
import {
  type Counted,
  creatorOf,
  etagOf,
  type LinkRecord,
  newRecord,
  type OwnAddress,
  shortUrlOf,
  showLink,
  type Shown,
} from './record.js'
import { createLinkRepository } from './repository.js'
import { createInsertOnce } from './retries.js'
import { permitMoveOrBlock } from './moves-and-blocks.js'
import { listRivalPairs } from './rival-pairs.js'
import { createSums } from './sums.js'
import { createSurroundings } from './surroundings.js'
import { createTotals, type Staleness, totalsOf } from './totals.js'

declare module 'fastify' {
  interface FastifyInstance {
    links: Awaited<ReturnType<typeof createLinks>>
  }
}

export interface RequestOptions {
  /** An `If-Match` header. */
  ifMatch?: string
  /** Whether the reply waits for the latest visits to be summed. Unless given, a read does and a write does not. */
  fresh?: boolean
}

const TRIM_FEED_EVERY_MS = 600_000

/** A proxy that compresses replies marks their ETags as weak. */
function requireMatch(link: LinkRecord, ifMatch: string | undefined): void {
  const tags = ifMatch?.split(',').map((tag) => tag.trim().replace(/^W\//, ''))
  if (tags && !tags.includes('*') && !tags.includes(etagOf(link))) throw changedMeanwhile()
}

async function createLinks(app: FastifyInstance) {
  const { access, domains, visits, people } = app
  const feed = createFeed(app.database.db)
  const outbox = createOutbox(app, feed)
  const { relay } = outbox
  const repository = createLinkRepository(app.database)
  const counters = createCounters(app.database)
  const withSurroundings = createSurroundings(app)
  const commit = createCommit(app, outbox, feed, withSurroundings)
  const totals = createTotals(app)
  const { insert, findRefusals, edit, editOne } = createEdits(app, commit, totals)
  const insertOnce = createInsertOnce(app, insert)
  const findOrInsert = createMinter(repository, commit, app.settings.codes)
  const erase = createEraser(app, relay)
  app.jobs.everyOnOne('trim-feed', TRIM_FEED_EVERY_MS, feed.trim)

  await app.database.onOpen(async () => {
    for (const domain of domains.domainsAtDefaultHost()) {
      const codes = await repository.codesOnBoth(domain)
      if (codes.length > 0)
        app.warnings.add(
          `${domain} is now the default host, and these codes were both on it and on the default domain: ${codes.slice(0, 100).join(', ')}${codes.length > 100 ? ' and more' : ''}. At ${domain}, visitors get the link that was made on ${domain}. The other still answers at any other host, and in the API when no domain is named.`,
        )
    }
  })

  /** Names the creator only if that name is at hand; `present` fetches it. */
  const show = (link: LinkRecord, counts: Counted): Shown =>
    showLink(link, counts, app.site.baseUrl(link.domain), people.known(creatorOf(link)))

  async function presentWith(link: LinkRecord, counts: Counted): Promise<Shown> {
    await people.fetch(creatorOf(link))
    return show(link, counts)
  }

  /** With its totals as of the last fold. */
  const present = async (link: LinkRecord, staleness?: Staleness): Promise<Shown> =>
    presentWith(link, { ...(await totals.of(link)), ...staleness })

  const presentNew = (link: LinkRecord) => presentWith(link, totalsOf(link))

  const presentMinted = async ({ link, created }: Minted) => ({
    link: await (created ? presentNew(link) : present(link, await totals.checkStaleness())),
    created,
  })

  const presentEach = (many: AsyncIterable<LinkRecord>, staleness: Staleness): AsyncGenerator<Shown> =>
    mapInSlices(totals.join(many), ([link, counts]) => presentWith(link, { ...counts, ...staleness }))

  async function fieldsOf(
    { password, ...change }: Omit<LinkChange, 'code'>,
    owner: ObjectId | null,
    alsoOwn?: string,
  ): Promise<Partial<LinkFields>> {
    const fields = await storedFields(change, domains.destination, { alsoOwn })
    if (password !== undefined)
      fields.passwordHash = password === null ? undefined : await app.passwords.hash(password, String(owner))
    return fields
  }

  /** `usualDomain` is for an input that names none. */
  async function draft(
    owner: ObjectId | null,
    input: NewLink,
    usualDomain: string,
    newDomain?: string,
  ): Promise<LinkRecord> {
    const domain = newDomain ?? (input.domain === undefined ? usualDomain : domains.named(input.domain))
    const link = newRecord(owner, domain, input.code ?? app.settings.codes, {
      url: input.url,
      ...(await fieldsOf(input, owner, newDomain)),
    })
    return Object.assign(link, readdressed(domains, link, { aliases: input.aliases }))
  }

  async function lookUp({ code, domain }: LinkAddress): Promise<LinkRecord | null> {
    if (domain && domains.find(domain) === undefined) return null
    for (const stored of domains.storedAs(domain)) {
      const link = await repository.find(stored, code.normalize('NFC'))
      if (link) return link
    }
    return null
  }

  /** Someone else's link is answered as a missing one. */
  async function own(caller: Caller, address: LinkAddress, need: 'read' | 'write'): Promise<LinkRecord> {
    permit(caller, need)
    const link = await lookUp(address)
    if (!link || !(await access.can(caller, need, link.owner))) throw noSuchLink()
    if (need === 'write') access.refuseIfBlocked(caller, link)
    return link
  }

  /** Each input is checked here, so that a bad one fails alone. With `progress`, none makes a link twice. */
  async function createMany(
    caller: Caller,
    inputs: unknown[],
    progress?: Progress,
  ): Promise<(Shown | HttpError)[]> {
    const owner = await access.workspace(caller, 'create')
    const invalid = new Map<number, HttpError>()
    const drafts = new Map<number, LinkRecord>()
    const usualDomain = await domains.forNewLinks(caller, owner)
    for (const [index, input] of inputs.entries()) {
      await giveWay()
      try {
        drafts.set(index, await draft(owner, check(NewLink, input), usualDomain))
      } catch (error) {
        if (!(error instanceof HttpError)) throw error
        invalid.set(index, error)
      }
    }
    const refused = await (progress
      ? insertOnce(caller, drafts, progress)
      : insert(caller, [...drafts.values()]))
    return collect(
      mapInSlices(inputs.keys(), async (index) => {
        const link = drafts.get(index)
        return link ? (refused.get(link) ?? presentNew(link)) : (invalid.get(index) ?? noSuchLink())
      }),
    )
  }

  async function create(caller: Caller, input: NewLink, progress?: Progress): Promise<Shown> {
    if (progress) {
      const [result = noSuchLink()] = await createMany(caller, [input], progress)
      if (result instanceof HttpError) throw result
      return result
    }
    const owner = await access.workspace(caller, 'create')
    const link = await draft(owner, input, await domains.forNewLinks(caller, owner))
    for (const refusal of (await insert(caller, [link])).values()) throw refusal
    return presentNew(link)
  }

  async function change(
    caller: Caller,
    link: LinkRecord,
    wanted: LinkChange,
    { ifMatch, fresh = false }: RequestOptions,
  ): Promise<Shown> {
    requireMatch(link, ifMatch)
    const moveOrBlock = await permitMoveOrBlock(app, caller, wanted)
    const fields: Partial<LinkRecord> = await fieldsOf(withoutRepeats(wanted, link), link.owner)
    if (fields.maxVisits && !link.maxVisits) await visits.settle()
    const changed = await editOne(caller, link, (now) => {
      requireMatch(now, ifMatch)
      return withFields(now, { ...fields, ...moveOrBlock(now), ...readdressed(domains, now, wanted) })
    })
    return present(changed, await totals.prepare(fresh))
  }

  /** Gives the link's id in the trash, unless it is erased at once. */
  async function discard(
    caller: Caller,
    address: LinkAddress,
    { ifMatch, purge }: RequestOptions & { purge?: boolean } = {},
  ): Promise<string | undefined> {
    const { isErased, plan } = deletion(app, purge)
    const link = await editOne(caller, await own(caller, address, 'write'), (now) => {
      requireMatch(now, ifMatch)
      return plan(now)
    })
    if (isErased) await erase([link._id])
    return isErased ? undefined : link._id.toHexString()
  }

  return {
    show,
    present,
    presentWith,
    presentEach,
    totals,
    copiedTotals: createCopiedTotals(app),
    sums: createSums(app),
    shortUrlOf: (link: OwnAddress): string => shortUrlOf(link, app.site.baseUrl(link.domain)),
    own,
    create,
    createMany,

    /** The workspace's plain link to a URL, made if there is none. */
    async shorten(caller: Caller, url: string, isLocal: boolean): Promise<{ link: Link; created: boolean }> {
      const owner = await access.workspaceForShortening(caller, isLocal)
      const link = await draft(owner, { url }, await domains.forNewLinks(caller, owner))
      return presentMinted(await findOrInsert(caller, link, { reuse: true }))
    },

    async mint(caller: Caller, input: NewLink, minting: Minting): Promise<{ link: Link; created: boolean }> {
      const code = input.code && (minting.prefix ?? '') + input.code
      const owner = await access.workspace(caller, 'create')
      const isNew =
        minting.addDomain &&
        access.canAddDomains(caller) &&
        input.domain &&
        domains.find(input.domain) === undefined
      const host = isNew ? newHost(input.domain ?? '', 'domain') : undefined
      const link = await draft(owner, { ...input, code }, await domains.forNewLinks(caller, owner), host)
      if (host) {
        if (link.generated)
          chosenCode(
            (minting.prefix ?? '') +
              generateCode({ ...app.settings.codes, length: minting.length ?? app.settings.codes.length }),
          )
        await domains.ensure(caller, host)
      }
      return presentMinted(await findOrInsert(caller, link, minting))
    },

    put: createPut(app, repository, create, (caller, link, wanted) => change(caller, link, wanted, {})),

    async get(caller: Caller, address: LinkAddress, { fresh = true }: RequestOptions = {}): Promise<Shown> {
      return present(await own(caller, address, 'read'), await totals.prepare(fresh))
    },

    /** For an interface that knows no domains: first where its links are made, and then on the default domain. */
    async getByBareCode(caller: Caller, code: string, { fresh = true }: RequestOptions): Promise<Shown> {
      const domain = await domains.forNewLinks(caller, await access.workspace(caller, 'read'))
      const link = await own(caller, { code, domain }, 'read').catch((error) => {
        if (!domain || !(error instanceof NoSuchLinkError)) throw error
        return own(caller, { code }, 'read')
      })
      return present(link, await totals.prepare(fresh))
    },

    async count(caller: Caller, address: LinkAddress): Promise<VisitCounts> {
      if (caller.userId !== null) permit(caller, 'read')
      const link = await lookUp(address)
      if (!link || !(await access.canCount(caller, link.owner))) throw noSuchLink()
      const staleness = await totals.waitForVisits()
      const { total, people, bots } = await totals.of(link)
      return { total, people, bots, ...staleness }
    },

    async update(
      caller: Caller,
      address: LinkAddress,
      wanted: LinkChange,
      options: RequestOptions = {},
    ): Promise<Shown> {
      return change(caller, await own(caller, address, 'write'), wanted, options)
    },

    discard,
    rivalPairs: (caller: Caller) => listRivalPairs(app, caller),

    /** Starts a link's count afresh, and gives what it was. */
    async eraseVisits(caller: Caller, address: LinkAddress): Promise<number> {
      const link = await own(caller, address, 'write')
      await visits.settle()
      const { total } = await totals.of(link)
      // The backup could hold the total from before and the statistics from after.
      if (await visits.isBackingUp()) throw new UnavailableError('Visits cannot be erased during a backup')
      await app.events.emit('links.adding', { unannounced: [link] })
      await counters.resetVisits(link)
      await app.events.emit('links.added', { unannounced: [link] })
      await visits.erase(link._id.toHexString())
      await counters.forgetLastVisit(link)
      await app.audit.record(caller, {
        type: 'visits',
        action: 'erased',
        name: link.code,
        domain: link.domain,
        workspace: link.owner,
      })
      return total
    },

    async addHistory(caller: Caller, address: LinkAddress, history: History): Promise<number> {
      return addPastVisits(await own(caller, address, 'write'), history, visits, counters)
    },

    /** For features that have already asked `access`, and work on many links. */
    bulk: {
      withKeys: repository.withKeys,
      withUrlHashes: repository.withUrlHashes,
      eachWithUrlHashes: repository.eachWithUrlHashes,
      fieldsOf,
      create: insert,
      findRefusals,
      /** What the workspace, the domains and the blocklist would refuse of these changes. */
      askSurroundings: (caller: Caller, changes: Change[]) =>
        withSurroundings(caller, changes, async (refusals) => refusals),
      edit,
      editOne,
      erase,
      relay,
    },

    /** For the redirect path, which has no caller. */
    addresses: createAddresses(app.database.db),
    feed: { join: feed.join, hasMoreAfter: feed.hasMoreAfter, readAfter: feed.readAfter },
    hasVisitLeft: counters.hasVisitLeft,
    spendVisit: counters.spendVisit,
    hasPassed: counters.hasPassed,
  }
}

export default defineService(
  'links',
  [
    'settings',
    'site',
    'warnings',
    'database',
    'events',
    'jobs',
    'passwords',
    'access',
    'audit',
    'people',
    'workspaceRules',
    'blockedHosts',
    'domains',
    'visits',
  ],
  createLinks,
)
