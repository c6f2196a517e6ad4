import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import { type Link, type LinkAddress, type LinkChange, NewLink } from '../../../schemas/links.js'
import type { History } from '../../../schemas/visits.js'
import { defineService } from '../../platform/service.js'
import { collect, giveWay, mapInSlices } from '../../platform/slices.js'
import { HttpError, NotFoundError, UnavailableError } from '../../platform/status-pages/errors.js'
import { check } from '../../platform/validation.js'
import { type Caller, isAdmin, permit } from '../access/caller.js'
import { newHost } from '../domains/hosts.js'
import { chosenCode, codeTaken, generateCode } from './codes.js'
import { addHistory } from './past-visits.js'
import { createMinter, type Minted, type Minting } from './minting.js'
import {
  checkDates,
  type LinkFields,
  type LinkRecord,
  nameOf,
  newRecord,
  shortUrlOf,
  showLink,
  storedFields,
  urlHashOf,
} from './record.js'
import { createLinkRepository } from './repository.js'

declare module 'fastify' {
  interface FastifyInstance {
    links: Awaited<ReturnType<typeof createLinks>>
  }
}

const noSuchLink = () => new NotFoundError('There is no link with this code')

const owns = (caller: Caller, link: LinkRecord): boolean =>
  (link.owner?.toHexString() ?? null) === caller.userId

/** A program may send back what it has read, and what is stored already need not pass today's checks. */
const withoutRepeats = (change: LinkChange, link: LinkRecord): LinkChange => ({
  ...change,
  ...(change.url === link.url && { url: undefined }),
  ...(change.fallbackUrl === link.fallbackUrl && { fallbackUrl: undefined }),
  ...(link.rules && JSON.stringify(change.rules) === link.rules && { rules: undefined }),
})

async function createLinks(app: FastifyInstance) {
  const repository = createLinkRepository(app.database)
  const { domains, visits, changes } = app
  let onCreated = () => {}

  visits.sendTotalsTo(repository.addTotals)
  await domains.guardRemoval(repository.anyOn)
  for (const twin of domains.twins()) {
    const codes = await repository.codesOnBoth(twin)
    if (codes.length > 0)
      app.warnings.add(
        `${twin} is now the default host, and these codes were both on it and on the default domain: ${codes.slice(0, 100).join(', ')}${codes.length > 100 ? ' and more' : ''}. At ${twin}, visitors get the link that was made on ${twin}. The other still answers at any other host, and in the API when no domain is named.`,
      )
  }

  const show = (link: LinkRecord): Link => showLink(link, app.site.baseUrl(link.domain))

  async function fieldsOf(
    { password, ...change }: LinkChange,
    owner: ObjectId | null,
    alsoOwn?: string,
  ): Promise<Partial<LinkFields>> {
    const fields = await storedFields(change, domains.destination, { alsoOwn })
    if (password !== undefined)
      fields.passwordHash = password === null ? undefined : await app.passwords.hash(password, String(owner))
    return fields
  }

  async function draft(owner: ObjectId | null, input: NewLink, newDomain?: string): Promise<LinkRecord> {
    return newRecord(owner, newDomain ?? domains.named(input.domain), input.code, {
      url: input.url,
      ...(await fieldsOf(input, owner, newDomain)),
    })
  }

  async function insert(
    records: LinkRecord[],
    redraw?: (link: LinkRecord) => boolean,
  ): Promise<Set<LinkRecord>> {
    return repository.insert(records, redraw, domains.twins()).finally(onCreated)
  }

  async function lookUp({ code, domain }: LinkAddress): Promise<LinkRecord | null> {
    if (domain && domains.find(domain) === undefined) return null
    for (const stored of domains.storedAs(domain)) {
      const link = await repository.find(stored, code.normalize('NFC'))
      if (link) return link
    }
    return null
  }

  /** Someone else's link is answered as a missing one. Its totals may lag behind. */
  async function own(caller: Caller, address: LinkAddress, scope: 'read' | 'write'): Promise<LinkRecord> {
    permit(caller, scope)
    const link = await lookUp(address)
    if (!link || !(owns(caller, link) || isAdmin(caller))) throw noSuchLink()
    return link
  }

  /** The link with every visit in its totals. Under load this waits for a fold, so edits are made before it. */
  async function counted(link: LinkRecord): Promise<LinkRecord> {
    await visits.settle()
    return (await repository.reread(link)) ?? link
  }

  const findOrInsert = createMinter(repository, insert)
  const shown = ({ link, created }: Minted) => ({ link: show(link), created })

  return {
    show,
    shortUrlOf: (link: LinkRecord): string => shortUrlOf(link, app.site.baseUrl(link.domain)),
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
        await giveWay()
        try {
          drafts.push(await draft(owner, check(NewLink, input)))
        } catch (error) {
          if (!(error instanceof HttpError)) throw error
          drafts.push(error)
        }
      }
      const taken = await insert(drafts.flatMap((link) => (link instanceof HttpError ? [] : link)))
      return collect(
        mapInSlices(drafts, (link) =>
          link instanceof HttpError ? link : taken.has(link) ? codeTaken(link.code) : show(link),
        ),
      )
    },

    /** The caller's plain link to a URL, made if there is none. */
    async shorten(caller: Caller, url: string, isLocal: boolean): Promise<{ link: Link; created: boolean }> {
      const anonymous = caller.userId === null && (app.settings.allowAnonymous ?? isLocal)
      const link = await draft(anonymous ? null : new ObjectId(permit(caller, 'write')), { url })
      return shown(await findOrInsert(link, { reuse: true }))
    },

    async mint(caller: Caller, input: NewLink, minting: Minting): Promise<{ link: Link; created: boolean }> {
      const code = input.code && (minting.prefix ?? '') + input.code
      const owner = new ObjectId(permit(caller, 'write'))
      const isNew = minting.addDomain && input.domain && domains.find(input.domain) === undefined
      const host = isNew ? newHost(input.domain ?? '', 'domain') : undefined
      const link = await draft(owner, { ...input, code }, host)
      if (host) {
        if (link.generated) chosenCode((minting.prefix ?? '') + generateCode(0, minting.length))
        await domains.ensure(caller, host)
      }
      const minted = await findOrInsert(link, minting)
      return shown(minted.created ? minted : { ...minted, link: await counted(minted.link) })
    },

    async get(caller: Caller, address: LinkAddress): Promise<Link> {
      return show(await counted(await own(caller, address, 'read')))
    },

    /** Anyone may count an anonymous link. */
    async count(caller: Caller, address: LinkAddress): Promise<number> {
      if (caller.userId !== null) permit(caller, 'read')
      const link = await lookUp(address)
      if (!link || !(link.owner === null || owns(caller, link) || isAdmin(caller))) throw noSuchLink()
      return (await counted(link)).total
    },

    async update(caller: Caller, address: LinkAddress, change: LinkChange): Promise<Link> {
      const link = await own(caller, address, 'write')
      const fields: Partial<LinkRecord> = await fieldsOf(withoutRepeats(change, link), link.owner)
      checkDates({ ...link, ...fields })
      if (fields.url) fields.urlHash = urlHashOf(link.owner, link.domain, fields.url)
      if (fields.maxVisits && !link.maxVisits) fields.used = (await counted(link)).total
      const updated = await changes.announce('links', [nameOf(link)], () => repository.update(link, fields))
      if (!updated) throw noSuchLink()
      return show(await counted(updated))
    },

    async remove(caller: Caller, address: LinkAddress): Promise<void> {
      const link = await own(caller, address, 'write')
      await changes.announce('links', [nameOf(link)], () => repository.remove(link))
      await repository.release(link.urlHash, link.code)
      // Visits that are still waiting would otherwise be added after the rest were erased.
      await visits.settle().finally(() => visits.erase(link._id.toHexString()))
    },

    /** Starts a link's count afresh, and gives what it was. */
    async eraseVisits(caller: Caller, address: LinkAddress): Promise<number> {
      const link = await counted(await own(caller, address, 'write'))
      // The backup could hold the total from before and the statistics from after.
      if (await visits.isBackingUp()) throw new UnavailableError('Visits cannot be erased during a backup')
      await changes.announce('links', [nameOf(link)], () => repository.resetVisits(link))
      await visits.erase(link._id.toHexString())
      return link.total
    },

    async addHistory(caller: Caller, address: LinkAddress, history: History): Promise<number> {
      return addHistory(await own(caller, address, 'write'), history, visits, repository)
    },

    /** For imports, which check ownership row by row. */
    bulk: {
      withKeys: repository.withKeys,
      withUrlHashes: repository.withUrlHashes,
      eachWithUrlHashes: repository.eachWithUrlHashes,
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
    hasPassed: repository.hasPassed,
    whenCreated(listener: () => void): void {
      onCreated = listener
    },
  }
}

export default defineService(
  'links',
  ['settings', 'site', 'warnings', 'database', 'changes', 'passwords', 'domains', 'visits'],
  createLinks,
)
