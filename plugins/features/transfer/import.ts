import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import type { ImportOptions, ImportProgress, ImportReport } from '../../../schemas/transfer.js'
import { giveWay } from '../../platform/slices.js'
import { HttpError } from '../../platform/status-pages/errors.js'
import { codeTaken } from '../links/codes.js'
import {
  checkDates,
  isPlain,
  type LinkFields,
  type LinkRecord,
  nameOf,
  newRecord,
  storedFields,
} from '../links/record.js'
import { entriesOf, type Entry } from './entries.js'
import { invalidFile } from './file.js'
import { Seen } from './seen.js'
import type { LaidRow, Survey } from './survey.js'

const MAX_ERRORS = 1000
const LOT = 1000
const LOST_PASSWORD =
  'It had a password that is not in the file, so it came in disabled: set a password, then enable it'

interface Draft {
  row: number
  entry: Entry
  fields: Partial<LinkFields>
  link: LinkRecord
  hasCode: boolean
  /** Whether an earlier row of this file had its code or, with no code, its URL. */
  repeat: ReturnType<Seen['add']>
}

const equal = (a: unknown, b: unknown) => JSON.stringify(a) === JSON.stringify(b)

/** What a row would change in its link. Totals only rise, so that a second run doubles nothing and undoes no visit. */
function differences({ fields, link, entry }: Draft, stored: LinkRecord): Partial<LinkRecord> {
  const changes: Partial<LinkRecord> = Object.fromEntries(
    Object.entries(fields).filter(([name, value]) => !equal(value, stored[name as keyof LinkFields])),
  )
  if (entry.lostPassword && !stored.passwordHash) {
    delete changes.disabled
    if (!stored.disabled) changes.disabled = true
  }
  if (changes.url) changes.urlHash = link.urlHash
  if (link.total > stored.total) Object.assign(changes, { total: link.total, bots: link.bots })
  if ((changes.maxVisits && !stored.maxVisits) || (changes.total && stored.maxVisits))
    changes.used = Math.max(link.total, stored.total)
  return changes
}

/** Stores a surveyed file lot by lot, and tells how far it is after each. */
export async function* importRows(
  app: FastifyInstance,
  userId: string,
  file: Survey,
  options: ImportOptions,
): AsyncGenerator<ImportProgress> {
  const { bulk } = app.links
  const owner = new ObjectId(userId)
  const defaultDomain = app.domains.named(options.domain)
  const report: ImportReport = {
    created: 0,
    updated: 0,
    skipped: 0,
    failed: 0,
    errors: [],
    ignoredColumns: [...file.ignored],
  }
  const [codes, urls] = [new Seen(), new Seen()]
  let lastHost = { host: '', domain: defaultDomain }

  function note(row: number, { code, message }: { code: string; message: string }): void {
    // Lots overlap, so notes can come a little out of order.
    if (report.errors.length < MAX_ERRORS + 10 * LOT) report.errors.push({ row, code, message })
  }
  function fail(row: number, error: unknown): void {
    if (!(error instanceof HttpError)) throw error
    report.failed++
    note(row, error)
  }
  function conflict({ row, link }: Draft): void {
    if (options.onConflict === 'skip') report.skipped++
    else fail(row, codeTaken(link.code))
  }

  async function draftOf(row: number, entry: Entry, stored: boolean): Promise<Draft> {
    const { input, history, host = '' } = entry
    if (host !== lastHost.host) lastHost = { host, domain: (host && app.domains.find(host)) || defaultDomain }
    const fields = await storedFields(input, app.domains.destination, { stored })
    if (entry.passwordHash) fields.passwordHash = entry.passwordHash
    const link = newRecord(owner, lastHost.domain, input.code, { url: input.url, ...fields })
    link.total = history.total
    link.bots = history.bots
    link.createdAt = history.createdAt ?? link.createdAt
    link.updatedAt = history.updatedAt ?? link.updatedAt
    if (link.maxVisits) link.used = history.total
    if (history.generated) link.generated = true
    if (entry.lostPassword) link.disabled = true
    // Hashed only when it is stored, since that is slow.
    if (input.password) link.passwordHash = ''

    const hasCode = typeof input.code === 'string'
    const urlRepeat = urls.add(`${link.urlHash}${isPlain(link) && !input.password}`)
    return {
      row,
      entry,
      fields,
      link,
      hasCode,
      repeat: hasCode ? codes.add(nameOf(link), link.urlHash) : urlRepeat,
    }
  }

  async function draftsOf([row, layout]: LaidRow): Promise<Draft[]> {
    const drafts: Draft[] = []
    try {
      if (!layout) throw invalidFile(row.problem ?? 'This row cannot be read')
      for (const entry of entriesOf(row, layout, file.dates)) {
        await draftOf(row.number, entry, layout.columns.format !== undefined).then(
          (draft) => drafts.push(draft),
          (error) => fail(row.number, error),
        )
      }
    } catch (error) {
      fail(row.number, error)
    }
    return drafts
  }

  async function store(drafts: Draft[]): Promise<void> {
    const fresh = drafts.filter(({ repeat }) => repeat === 'new')
    const [byCode, byUrl] = await Promise.all([
      bulk.withKeys(fresh.filter(({ hasCode }) => hasCode).map(({ link }) => link.key)),
      bulk.withUrlHashes(fresh.filter(({ hasCode }) => !hasCode).map(({ link }) => link.urlHash)),
    ])
    const named = new Map(byCode.map((link) => [nameOf(link), link]))
    const known = new Set(byUrl.map((link) => `${link.urlHash}${isPlain(link)}`))
    const creations = new Map<LinkRecord, Draft>()
    const updates: [LinkRecord, Partial<LinkRecord>][] = []

    for (const draft of drafts) {
      const { link, hasCode, repeat, entry, row } = draft
      const { password } = entry.input
      const stored = hasCode ? named.get(nameOf(link)) : undefined
      if (repeat === 'same' || (!hasCode && known.has(`${link.urlHash}${isPlain(link) && !password}`)))
        report.skipped++
      else if (repeat === 'other' || (stored && !stored.owner?.equals(owner))) conflict(draft)
      else if (!stored) {
        if (password && !options.dryRun) link.passwordHash = await app.passwords.hash(password)
        creations.set(link, draft)
      } else if (options.onConflict !== 'overwrite') {
        if (stored.url === link.url) report.skipped++
        else conflict(draft)
      } else {
        const changes = differences(draft, stored)
        if (password && !(await app.passwords.matches(stored.passwordHash, password)))
          changes.passwordHash = await app.passwords.hash(password)
        try {
          checkDates({ ...stored, ...changes })
          if (Object.keys(changes).length === 0) report.skipped++
          else updates.push([stored, changes])
          if (entry.lostPassword && changes.disabled && !stored.passwordHash)
            note(row, { code: 'password-missing', message: LOST_PASSWORD })
        } catch (error) {
          fail(row, error)
        }
      }
    }

    const taken = options.dryRun
      ? undefined
      : await bulk.insert([...creations.keys()], (link) => !creations.get(link)?.hasCode)
    if (!options.dryRun) await bulk.update(updates)
    report.updated += updates.length
    for (const [link, draft] of creations) {
      if (taken?.has(link)) conflict(draft)
      else if (++report.created && draft.entry.lostPassword)
        note(draft.row, { code: 'password-missing', message: LOST_PASSWORD })
    }
  }

  // The database works on one lot while the next is read.
  let storing = Promise.resolve()
  let drafts: Draft[] = []
  let done = 0
  yield { done, rows: file.count }
  for await (const lot of file.rows()) {
    for (const row of lot) {
      await giveWay()
      drafts.push(...(await draftsOf(row)))
      if (++done % LOT !== 0) continue
      await storing
      storing = store(drafts)
      storing.catch(() => undefined)
      drafts = []
      yield { done: done - LOT, rows: file.count }
    }
  }
  await storing
  await store(drafts)
  yield {
    done,
    rows: file.count,
    report: { ...report, errors: report.errors.sort((a, b) => a.row - b.row).slice(0, MAX_ERRORS) },
  }
}
