import type { FastifyInstance } from 'fastify'
import { type Domain, type DomainChange, Host, type NewDomain } from '../../../schemas/domains.js'
import { DEFAULT_PAGE_SIZE, type Page, type PageQuery } from '../../../schemas/primitives.js'

import { pageOf, readCursor } from '../../platform/cursor.js'
import { isDuplicateKey } from '../../platform/mongo/driver-errors.js'
import { defineService } from '../../platform/service.js'
import {
  BusinessRuleError,
  ConflictError,
  InvalidParameterError,
  NotFoundError,
} from '../../platform/status-pages/errors.js'
import { type Caller, permit, permitAdminChange } from '../accounts/caller.js'
import { parseDestination } from './destination.js'

declare module 'fastify' {
  interface FastifyInstance {
    domains: Awaited<ReturnType<typeof createDomains>>
  }
}

/** Links store their domain's host, or this for the default domain, whose host is a setting and may change. */
export const DEFAULT_DOMAIN = ''

function normalHost(text: string): string | undefined {
  const url = /^[^\s/?#@\\]+$/.test(text.trim()) ? URL.parse(`https://${text.trim()}`) : null
  return url && /^[\w.:[\]-]+$/.test(url.host) ? url.host.replace(/\.(?=:|$)/, '') : undefined
}

async function createDomains(app: FastifyInstance) {
  const records = app.database.db.collection<DomainChange & { _id: string }>('domains')
  let known = new Map<string, Domain>()
  let home: Domain | undefined
  let loads = 0
  let hasLinks: (domain: string) => Promise<boolean> = async () => false

  const isHome = (host: string) => app.site.isHome(new URL(`https://${host}`))

  async function reload(): Promise<void> {
    const load = ++loads
    const rows = await records.find({}, { sort: { _id: 1 } }).toArray()
    if (load !== loads) return
    known = new Map(
      rows.map(({ _id, rootUrl = null, notFoundUrl = null }) => [_id, { host: _id, rootUrl, notFoundUrl }]),
    )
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

  function destination(text: string, field = 'url', alsoOwn?: string): string {
    const url = parseDestination(text, app.settings.allowedSchemes, field)
    const host = url.host.replace(/\.(?=:|$)/, '')
    const own = app.site.isHome(url) || known.has(host) || host === alsoOwn
    if (own && `${url.pathname}/`.startsWith(`${app.site.path}/`)) {
      const problem = 'is on this service itself, so the link could lead in a circle'
      throw new BusinessRuleError('redirect-loop', `The '${field}' parameter ${problem}`, {
        errors: [{ field, message: problem }],
      })
    }
    return url.href
  }

  const checked = (host: string, { rootUrl, notFoundUrl }: DomainChange): DomainChange => ({
    rootUrl: typeof rootUrl === 'string' ? destination(rootUrl, 'rootUrl', host) : rootUrl,
    notFoundUrl:
      typeof notFoundUrl === 'string' ? destination(notFoundUrl, 'notFoundUrl', host) : notFoundUrl,
  })

  async function stored(text: string): Promise<Domain> {
    const record = await records.findOne({ _id: normalHost(text) ?? '' })
    if (!record) throw new NotFoundError('There is no such domain')
    return { host: record._id, rootUrl: record.rootUrl ?? null, notFoundUrl: record.notFoundUrl ?? null }
  }

  const write = <T>(host: string, work: () => Promise<T>) => app.changes.announce('domains', [host], work)

  return {
    find,
    /** The one check for every URL that a visitor can be sent to. */
    destination: (text: string, field?: string) => destination(text, field),

    /** The domain that a caller names. */
    named(text: string | null | undefined): string {
      const domain = text ? find(text) : DEFAULT_DOMAIN
      if (domain === undefined)
        throw new InvalidParameterError('domain', 'is not a domain of this service; an admin can add it')
      return domain
    },

    /** The domain that a visitor asks for; an unknown host is the default one. */
    visited(host: string): string {
      if (known.size === 0) return DEFAULT_DOMAIN
      const lower = host.toLowerCase()
      const domain = known.get(lower) ?? known.get(lower.replace(/\.?(:\d+)?$/, ''))
      return domain && domain !== home ? domain.host : DEFAULT_DOMAIN
    },

    settingsOf: (domain: string): Domain | undefined =>
      domain === DEFAULT_DOMAIN ? home : known.get(domain),

    /** Lets the links feature say which domains it still needs. */
    guardRemoval(isUsed: typeof hasLinks): void {
      hasLinks = isUsed
    },

    list(caller: Caller, { limit = DEFAULT_PAGE_SIZE, cursor }: PageQuery): Page<Domain> {
      permit(caller, 'read')
      const after = readCursor(Host, cursor) ?? ''
      return pageOf(
        [...known.values()].filter(({ host }) => host > after),
        limit,
        ({ host }) => host,
        (domain) => domain,
      )
    },

    async create(caller: Caller, input: NewDomain): Promise<Domain> {
      permitAdminChange(caller)
      const host = normalHost(input.host)
      if (!host)
        throw new InvalidParameterError(
          'host',
          'must be a host name such as go.example, with no scheme or path',
        )
      const record = { _id: host, ...checked(host, input) }
      await write(host, () => records.insertOne(record)).catch((error) => {
        throw isDuplicateKey(error)
          ? new ConflictError('domain-taken', 'host', `The domain ${host} is already there`)
          : error
      })
      return stored(host)
    },

    async update(caller: Caller, text: string, input: DomainChange): Promise<Domain> {
      permitAdminChange(caller)
      const { host } = await stored(text)
      const $set = checked(host, input)
      await write(host, () => records.updateOne({ _id: host }, { $set }))
      return stored(host)
    },

    async remove(caller: Caller, text: string): Promise<void> {
      permitAdminChange(caller)
      const { host } = await stored(text)
      if (await hasLinks(host))
        throw new BusinessRuleError('domain-in-use', `The domain ${host} still has links: delete them first`)
      await write(host, () => records.deleteOne({ _id: host }))
    },
  }
}

export default defineService('domains', ['settings', 'site', 'database', 'changes'], createDomains)
