import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import { type Link, type LinkAddress, type LinkChange, NewLink } from '../../../schemas/links.js'
import { defineService } from '../../platform/service.js'
import { ConflictError, HttpError, NotFoundError } from '../../platform/status-pages/errors.js'
import { check } from '../../platform/validation.js'
import { type Caller, isAdmin, permit } from '../accounts/caller.js'
import { DEFAULT_DOMAIN } from '../domains/index.js'
import { generateCode } from './codes.js'
import {
  checkDates,
  isPlain,
  type LinkFields,
  type LinkRecord,
  nameOf,
  newRecord,
  setCode,
  showLink,
  storedFields,
  urlHashOf,
} from './record.js'
import { createLinkRepository } from './repository.js'

declare module 'fastify' {
  interface FastifyInstance {
    links: ReturnType<typeof createLinks>
  }
}

export const codeTaken = (code: string) =>
  new ConflictError('code-taken', 'code', `The code '${code}' is taken: choose another`)
const noSuchLink = () => new NotFoundError('There is no link with this code')

export const owns = (caller: Caller, link: LinkRecord): boolean =>
  (link.owner?.toHexString() ?? null) === caller.userId

function createLinks(app: FastifyInstance) {
  const repository = createLinkRepository(app.database)
  const { domains, visits, changes } = app
  let onCreated = () => {}

  visits.sendTotalsTo(repository.addTotals)
  domains.guardRemoval(repository.anyOn)

  const show = (link: LinkRecord): Link => showLink(link, app.site.baseUrl(link.domain))

  async function fieldsOf({ password, ...change }: LinkChange): Promise<Partial<LinkFields>> {
    const fields = storedFields(change, domains.destination)
    if (password !== undefined)
      fields.passwordHash = password === null ? undefined : await app.passwords.hash(password)
    return fields
  }

  async function draft(owner: ObjectId | null, input: NewLink): Promise<LinkRecord> {
    return newRecord(owner, domains.named(input.domain), input.code, {
      url: input.url,
      ...(await fieldsOf(input)),
    })
  }

  async function insert(
    records: LinkRecord[],
    redraw?: (link: LinkRecord) => boolean,
  ): Promise<Set<LinkRecord>> {
    return repository.insert(records, redraw).finally(onCreated)
  }

  async function lookUp({ code, domain }: LinkAddress): Promise<LinkRecord | null> {
    const found = domain ? domains.find(domain) : DEFAULT_DOMAIN
    return found === undefined ? null : repository.find(found, code.normalize('NFC'))
  }

  /** Someone else's link is answered as a missing one. Its totals are up to date. */
  async function own(caller: Caller, address: LinkAddress, scope: 'read' | 'write'): Promise<LinkRecord> {
    permit(caller, scope)
    await visits.settle()
    const link = await lookUp(address)
    if (!link || !(owns(caller, link) || isAdmin(caller))) throw noSuchLink()
    return link
  }

  /** Racing callers agree on one code through a claim, and the unique index lets one of them store it. */
  async function findOrInsert(link: LinkRecord, fits: (other: LinkRecord) => boolean): Promise<LinkRecord> {
    const isSame = (other: LinkRecord | null) =>
      other?.urlHash === link.urlHash && other.url === link.url && fits(other)
    const known = (await repository.withUrlHashes([link.urlHash])).find(isSame)
    if (known) return known
    for (let collisions = 0; ; collisions++) {
      if (link.generated) setCode(link, await repository.claim(link.urlHash, generateCode(collisions)))
      if ((await insert([link], () => false)).size === 0) return link
      const other = await repository.find(link.domain, link.code)
      if (other && isSame(other)) return other
      if (!link.generated) throw codeTaken(link.code)
      await repository.release(link.urlHash, link.code)
    }
  }

  return {
    show,
    own,

    async create(caller: Caller, input: NewLink): Promise<Link> {
      const link = await draft(new ObjectId(permit(caller, 'write')), input)
      if ((await insert([link])).size > 0) throw codeTaken(link.code)
      return show(link)
    },

    /** Each input is checked here, so that a bad one fails alone. */
    async createMany(caller: Caller, inputs: unknown[]): Promise<(Link | HttpError)[]> {
      const owner = new ObjectId(permit(caller, 'write'))
      const drafts: (LinkRecord | HttpError)[] = []
      for (const input of inputs) {
        try {
          drafts.push(await draft(owner, check(NewLink, input)))
        } catch (error) {
          if (!(error instanceof HttpError)) throw error
          drafts.push(error)
        }
      }
      const taken = await insert(drafts.flatMap((link) => (link instanceof HttpError ? [] : link)))
      return drafts.map((link) =>
        link instanceof HttpError ? link : taken.has(link) ? codeTaken(link.code) : show(link),
      )
    },

    /** The caller's plain link to a URL, made if there is none. */
    async shorten(caller: Caller, url: string, isLocal: boolean): Promise<{ link: Link; created: boolean }> {
      const anonymous = caller.userId === null && (app.settings.allowAnonymous ?? isLocal)
      const link = await draft(anonymous ? null : new ObjectId(permit(caller, 'write')), { url })
      const stored = await findOrInsert(link, isPlain)
      return { link: show(stored), created: stored === link }
    },

    async get(caller: Caller, address: LinkAddress): Promise<Link> {
      return show(await own(caller, address, 'read'))
    },

    /** Anyone may count an anonymous link. */
    async count(caller: Caller, address: LinkAddress): Promise<number> {
      if (caller.userId !== null) permit(caller, 'read')
      await visits.settle()
      const link = await lookUp(address)
      if (!link || !(link.owner === null || owns(caller, link) || isAdmin(caller))) throw noSuchLink()
      return link.total
    },

    async update(caller: Caller, address: LinkAddress, change: LinkChange): Promise<Link> {
      const link = await own(caller, address, 'write')
      const fields: Partial<LinkRecord> = await fieldsOf(change)
      checkDates({ ...link, ...fields })
      if (fields.url) fields.urlHash = urlHashOf(link.owner, link.domain, fields.url)
      if (fields.maxVisits && !link.maxVisits) fields.used = link.total
      const updated = await changes.announce('links', [nameOf(link)], () => repository.update(link, fields))
      if (!updated) throw noSuchLink()
      return show(updated)
    },

    async remove(caller: Caller, address: LinkAddress): Promise<void> {
      const link = await own(caller, address, 'write')
      await changes.announce('links', [nameOf(link)], () => repository.remove(link))
      await repository.release(link.urlHash, link.code)
      await visits.erase(link._id.toHexString())
    },

    /** For imports, which check ownership row by row. */
    bulk: {
      withKeys: repository.withKeys,
      withUrlHashes: repository.withUrlHashes,
      insert,
      async update(edits: [LinkRecord, Partial<LinkRecord>][]): Promise<void> {
        if (edits.length > 0)
          await changes.announce(
            'links',
            edits.map(([link]) => nameOf(link)),
            () => repository.updateMany(edits),
          )
      },
    },

    /** For the redirect path, which has no caller. */
    forRedirects: repository.forRedirects,
    hasVisitLeft: repository.hasVisitLeft,
    whenCreated(listener: () => void): void {
      onCreated = listener
    },
  }
}

export default defineService(
  'links',
  ['settings', 'site', 'database', 'changes', 'passwords', 'domains', 'visits'],
  createLinks,
)
