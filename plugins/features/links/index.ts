import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import { type Link, type LinkAddress, type LinkChange, NewLink } from '../../../schemas/links.js'
import type { History } from '../../../schemas/visits.js'
import { defineService } from '../../platform/service.js'
import {
  ConflictError,
  HttpError,
  InvalidParameterError,
  NotFoundError,
} from '../../platform/status-pages/errors.js'
import { check } from '../../platform/validation.js'
import { type Caller, isAdmin, permit } from '../accounts/caller.js'
import { DEFAULT_DOMAIN } from '../domains/index.js'
import { DAY_MS, subjectOf } from '../visits/batch.js'
import { chosenCode, generateCode } from './codes.js'
import {
  checkDates,
  type LinkFields,
  type LinkRecord,
  nameOf,
  newRecord,
  setCode,
  showLink,
  standsInFor,
  storedFields,
  urlHashOf,
} from './record.js'
import { createLinkRepository } from './repository.js'

declare module 'fastify' {
  interface FastifyInstance {
    links: ReturnType<typeof createLinks>
  }
}

/** How a link gets its code. */
export interface Minting {
  /** Give the caller's existing link, if one fits. */
  reuse?: boolean
  prefix?: string
  /** Of a generated code, without the prefix. */
  length?: number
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
  async function findOrInsert(
    link: LinkRecord,
    { reuse, prefix = '', length }: Minting,
  ): Promise<{ link: Link; created: boolean }> {
    const claim = link.urlHash + prefix + (length ?? '')
    const isSame = reuse ? standsInFor(link) : () => false
    const known = reuse && (await repository.withUrlHashes([link.urlHash])).find(isSame)
    if (known) return { link: show(known), created: false }
    for (let collisions = 0; ; collisions++) {
      const drawn = link.generated && chosenCode(prefix + generateCode(collisions, length))
      if (drawn) setCode(link, reuse ? await repository.claim(claim, drawn) : drawn)
      if ((await insert([link], () => false)).size === 0) return { link: show(link), created: true }
      const other = await repository.find(link.domain, link.code)
      if (other && isSame(other)) return { link: show(other), created: false }
      if (!link.generated) throw codeTaken(link.code)
      await repository.release(claim, link.code)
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
      return findOrInsert(link, { reuse: true })
    },

    async mint(caller: Caller, input: NewLink, minting: Minting): Promise<{ link: Link; created: boolean }> {
      const code = input.code && (minting.prefix ?? '') + input.code
      const link = await draft(new ObjectId(permit(caller, 'write')), { ...input, code })
      return findOrInsert(link, minting)
    },

    async get(caller: Caller, address: LinkAddress): Promise<Link> {
      return show(await own(caller, address, 'read'))
    },

    /** Anyone may count an anonymous link. */
    async count(caller: Caller, address: LinkAddress): Promise<number> {
      if (caller.userId !== null) permit(caller, 'read')
      const link = await lookUp(address)
      if (!link || !(link.owner === null || owns(caller, link) || isAdmin(caller))) throw noSuchLink()
      // Only now, so that a stranger's guesses cause no folds.
      await visits.settle()
      return (await lookUp(address))?.total ?? link.total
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

    /** Starts a link's count afresh, and gives what it was. */
    async eraseVisits(caller: Caller, address: LinkAddress): Promise<number> {
      const link = await own(caller, address, 'write')
      await changes.announce('links', [nameOf(link)], () => repository.resetVisits(link))
      await visits.erase(link._id.toHexString())
      return link.total
    },

    /** Adds visits that another service counted. They go by their position, so sending them again adds nothing. */
    async addHistory(
      caller: Caller,
      address: LinkAddress,
      { offset, visits: past }: History,
    ): Promise<number> {
      const link = await own(caller, address, 'write')
      let known = link.history ?? 0
      if (offset > known)
        throw new InvalidParameterError(
          'offset',
          `must be at most ${known}, the number of past visits stored so far`,
        )
      const outOfRange = past.findIndex(
        ({ at }) => Date.parse(at) < 0 || Date.parse(at) > Date.now() + DAY_MS,
      )
      if (outOfRange >= 0)
        throw new InvalidParameterError(`visits.${outOfRange}.at`, 'must be between 1970 and now')
      const subject = subjectOf(link._id.toHexString(), link.owner?.toHexString(), link.key)
      while (known < offset + past.length) {
        const start = known
        known += await visits.storePast(subject, start, past.slice(start - offset))
        await repository.extendHistory(link, start, known)
      }
      return known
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
