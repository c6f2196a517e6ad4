// The hosts that links are served on, and the check that no destination leads back to one of them.
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import { type Domain, type DomainChange, Host, type NewDomain } from '../../../schemas/domains.js'
import { DEFAULT_PAGE_SIZE, type Page, type PageQuery } from '../../../schemas/primitives.js'

import { pageOf, readCursor } from '../../platform/cursor.js'
import type { CollectionSpec } from '../../platform/mongo/collections.js'
import { isDuplicateKey } from '../../platform/mongo/driver-errors.js'
import { defineService } from '../../platform/service.js'
import {
  BusinessRuleError,
  ConflictError,
  InvalidParameterError,
  NotFoundError,
} from '../../platform/status-pages/errors.js'
import { type Caller, hasScope, permit, permitAdminChange } from '../access/caller.js'
import { differences } from '../history/audit.js'
import { hasLinksOn } from '../links/repository.js'
import { blockedDestination } from '../moderation/blocked-hosts.js'
import { parseDestination, refuseDoubledScheme } from './destination.js'
import { newHost, normalHost, splitPort } from './hosts.js'

declare module 'fastify' {
  interface FastifyInstance {
    domains: Awaited<ReturnType<typeof createDomains>>
  }
}

/** Links store their domain's host, or this for the default domain, whose host is a setting and may change. */
export const DEFAULT_DOMAIN = ''
export const domainCollections: CollectionSpec[] = [{ name: 'domains' }]
const ONLY_DEFAULT = [DEFAULT_DOMAIN]
const REMEMBERED_HOSTS = 1000

export interface Leniency {
  /** It was stored before, perhaps by a release that did not refuse slips. */
  stored?: boolean
  /** A host that is about to be one of this service's. */
  alsoOwn?: string
}

type DomainRecord = DomainChange & { _id: string }

const show = ({ _id, rootUrl = null, notFoundUrl = null, workspaces = null }: DomainRecord): Domain => ({
  host: _id,
  rootUrl,
  notFoundUrl,
  workspaces,
})

async function createDomains(app: FastifyInstance) {
  const records = app.database.db.collection<DomainRecord>('domains')
  let known = new Map<string, Domain>()
  /** The hosts without their ports. */
  let names = new Set<string>()
  let home: Domain | undefined
  /** Domains that were given links before their host became the default one. They get no new links. */
  let twins: string[] = []
  const visitedHosts = new Map<string, string[]>()
  let loads = 0
  const hasLinks = (domain: string) => hasLinksOn(app.database.db, domain)

  function isHome(host: string): boolean {
    const url = URL.parse(`https://${host}`)
    return url !== null && app.site.isHome(url)
  }

  async function reload(): Promise<void> {
    const load = ++loads
    const rows = await records.find({}, { sort: { _id: 1 } }).toArray()
    const withLinks: string[] = []
    for (const { _id } of rows) if (isHome(_id) && (await hasLinks(_id))) withLinks.push(_id)
    if (load !== loads) return
    twins = withLinks
    visitedHosts.clear()
    known = new Map(rows.map((row) => [row._id, show(row)]))
    names = new Set(rows.map(({ _id }) => splitPort(_id).name))
    home = [...known.values()].find(({ host }) => isHome(host))
  }
  await reload()
  app.changes.listen('domains', reload)
  // With PORT=0, which host is the default one is known only now.
  app.addHook('onListen', reload)

  /** The domain that a host stands for, if it is one of this service's. */
  function find(text: string): string | undefined {
    const host = normalHost(text)
    if (host === undefined) return undefined
    if (isHome(host)) return DEFAULT_DOMAIN
    return known.has(host) ? host : undefined
  }

  /**
   * The one rule for ports. A host with a port stands for that port alone. One without stands for the ports at
   * which this service is known to be reached: 80, 443, its own, and the one that a visit has just come by.
   */
  function standsFor(own: string, host: string, isVisit: boolean): boolean {
    const [mine, theirs] = [splitPort(own), splitPort(host)]
    if (mine.name !== theirs.name) return false
    if (mine.port !== undefined) return mine.port === (theirs.port ?? 80)
    const ports = [undefined, 80, 443, app.site.port(), Number(app.settings.publicUrl?.port)]
    return isVisit || ports.includes(theirs.port)
  }

  /** The stored domains whose links are served at a host, the closest fit first. */
  function servedAt(host: string, isVisit: boolean): string[] {
    const own = known.has(host) ? host : [...known.keys()].find((name) => standsFor(name, host, isVisit))
    const isDefault = isHome(host) || standsFor(app.settings.publicUrl?.host ?? '', host, isVisit)
    if (own === undefined) return isDefault ? ONLY_DEFAULT : []
    if (isHome(own)) return [...twins, DEFAULT_DOMAIN]
    if (!isDefault) return [own]
    return isHome(host) ? [DEFAULT_DOMAIN, own] : [own, DEFAULT_DOMAIN]
  }

  function visitedAt(header: string): string[] {
    if (known.size === 0) return ONLY_DEFAULT
    let domains = visitedHosts.get(header)
    if (!domains) {
      const served = servedAt(normalHost(header) ?? '?', true)
      if (visitedHosts.size >= REMEMBERED_HOSTS) visitedHosts.clear()
      visitedHosts.set(header, (domains = served.length > 0 ? served : ONLY_DEFAULT))
    }
    return domains
  }

  function named(text: string | null | undefined): string {
    const domain = text ? find(text) : DEFAULT_DOMAIN
    if (domain === undefined)
      throw new InvalidParameterError('domain', 'is not a domain of this service; an admin can add it')
    return domain
  }

  function destination(text: string, field = 'url', { stored, alsoOwn }: Leniency = {}): string {
    if (!stored) refuseDoubledScheme(text, field)
    const url = parseDestination(text, app.settings.allowedSchemes, field)
    const host = url.host.replace(/\.(?=:|$)/, '')
    const name = splitPort(host).name
    const mayBeOwn = name === app.settings.publicUrl?.hostname || names.has(name)
    const own =
      app.site.isHome(url) ||
      (mayBeOwn && servedAt(host, false).length > 0) ||
      (alsoOwn !== undefined && standsFor(alsoOwn, host, false))
    if (own && `${url.pathname}/`.startsWith(`${app.site.path}/`)) {
      const problem = 'is on this service itself, so the link could lead in a circle'
      throw new BusinessRuleError('redirect-loop', `The '${field}' parameter ${problem}`, {
        errors: [{ field, message: problem }],
      })
    }
    const [blocked] = app.blockedHosts.among([url.href])
    if (blocked !== undefined) throw blockedDestination(field, blocked)
    return url.href
  }

  async function existing(ids: string[]): Promise<string[]> {
    for (const id of ids)
      if (!(await app.members.isWorkspace(new ObjectId(id))))
        throw new InvalidParameterError('workspaces', `has ${id}, which is no workspace`)
    return [...new Set(ids)]
  }

  const checked = async (
    host: string,
    { rootUrl, notFoundUrl, workspaces }: DomainChange,
  ): Promise<DomainChange> => ({
    workspaces: workspaces && (await existing(workspaces)),
    rootUrl: typeof rootUrl === 'string' ? destination(rootUrl, 'rootUrl', { alsoOwn: host }) : rootUrl,
    notFoundUrl:
      typeof notFoundUrl === 'string'
        ? destination(notFoundUrl, 'notFoundUrl', { alsoOwn: host })
        : notFoundUrl,
  })

  async function stored(text: string): Promise<Domain> {
    // By its very text first, since earlier releases stored hosts that have no normal form.
    const record =
      (await records.findOne({ _id: text })) ?? (await records.findOne({ _id: normalHost(text) ?? '' }))
    if (!record) throw new NotFoundError('There is no such domain')
    return show(record)
  }

  const write = <T>(host: string, work: () => Promise<T>) => app.changes.announce('domains', [host], work)

  async function recorded(caller: Caller, before: Domain | undefined, after: Domain): Promise<Domain> {
    await app.audit.record(caller, {
      type: 'domain',
      action: before ? 'updated' : 'created',
      name: after.host,
      changes: differences(before, after),
    })
    return after
  }

  async function create(caller: Caller, input: NewDomain): Promise<Domain> {
    permitAdminChange(caller)
    const host = newHost(input.host)
    const record = { _id: host, ...(await checked(host, input)) }
    await write(host, () => records.insertOne(record)).catch((error) => {
      throw isDuplicateKey(error)
        ? new ConflictError('domain-taken', 'host', `The domain ${host} is already there`)
        : error
    })
    return recorded(caller, undefined, await stored(host))
  }

  /** Only admins learn which other workspaces a domain is open to. */
  function openTo(
    caller: Caller,
    owner: ObjectId,
    { limit = DEFAULT_PAGE_SIZE, cursor }: PageQuery,
  ): Page<Domain> {
    const after = readCursor(Host, cursor) ?? ''
    return pageOf(
      [...known.values()].filter(
        ({ host, workspaces }) => host > after && app.access.canUseDomain(caller, owner, workspaces),
      ),
      limit,
      ({ host }) => host,
      (domain) =>
        domain.workspaces && !hasScope(caller, 'admin')
          ? { ...domain, workspaces: [owner.toHexString()] }
          : domain,
    )
  }

  return {
    find,
    /** The one check for every URL that a visitor can be sent to. */
    destination,
    /** The domain that a caller names. */
    named,

    /** Where the links of that domain are stored, in the order in which a code is looked for. */
    storedAs(text: string | null | undefined): string[] {
      const domain = named(text)
      if (domain !== DEFAULT_DOMAIN) return [domain]
      return text ? [...twins, DEFAULT_DOMAIN] : [DEFAULT_DOMAIN, ...twins]
    },

    everyStored: (): string[] => [DEFAULT_DOMAIN, ...known.keys()],
    twins: (): string[] => twins,
    /** The same for a visitor's `Host`. An unknown host is the default one. */
    visitedAt,

    /** The domain whose settings hold at a visitor's `Host`. */
    visited(host: string): string {
      const [first = DEFAULT_DOMAIN] = visitedAt(host)
      return twins.includes(first) ? DEFAULT_DOMAIN : first
    },

    settingsOf: (domain: string): Domain | undefined =>
      domain === DEFAULT_DOMAIN ? home : known.get(domain),

    /** Where a domain sends visitors who name no link, unless that is on a blocked host. */
    elsewhere(domain: string, field: 'rootUrl' | 'notFoundUrl'): string | undefined {
      const url = (domain === DEFAULT_DOMAIN ? home : known.get(domain))?.[field]
      return url && app.blockedHosts.among([url]).length === 0 ? url : undefined
    },

    /** Those of the caller's personal workspace. */
    list: (caller: Caller, query: PageQuery): Page<Domain> =>
      openTo(caller, new ObjectId(permit(caller, 'read')), query),
    usable: async (caller: Caller, query: PageQuery): Promise<Page<Domain>> =>
      openTo(caller, await app.access.workspace(caller, 'read'), query),

    create,

    /** Adds a domain, unless someone else just has. */
    async ensure(caller: Caller, host: string): Promise<void> {
      await create(caller, { host }).catch((error) => {
        if (!(error instanceof ConflictError)) throw error
      })
    },

    async update(caller: Caller, text: string, input: DomainChange): Promise<Domain> {
      permitAdminChange(caller)
      const before = await stored(text)
      const { host } = before
      const $set = await checked(host, input)
      await write(host, () => records.updateOne({ _id: host }, { $set }))
      return recorded(caller, before, await stored(host))
    },

    async remove(caller: Caller, text: string): Promise<void> {
      permitAdminChange(caller)
      const { host } = await stored(text)
      if (await hasLinks(host))
        throw new BusinessRuleError('domain-in-use', `The domain ${host} still has links: delete them first`)
      await write(host, () => records.deleteOne({ _id: host }))
      await app.audit.record(caller, { type: 'domain', action: 'deleted', name: host })
    },
  }
}

export default defineService(
  'domains',
  ['settings', 'site', 'database', 'changes', 'audit', 'access', 'members', 'blockedHosts'],
  createDomains,
)
