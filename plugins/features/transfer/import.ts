// The second pass over a file, which stores its links.
import type { FastifyInstance } from 'fastify'
import type { ImportOptions, ImportProgress } from '../../../schemas/transfer.js'
import type { Progress } from '../../platform/retries/attempts.js'
import { giveWay } from '../../platform/slices.js'
import { HttpError } from '../../platform/status-pages/errors.js'
import type { Caller } from '../access/caller.js'
import { isMainCodeTaken } from '../links/claims.js'
import { codeTaken, keyOf } from '../links/codes.js'
import { withFields } from '../links/edits.js'
import { checkDates } from '../links/fields.js'
import { addressesOf, type LinkRecord, nameOf, type Totals } from '../links/record.js'
import { Cells, note, type Note } from './cells.js'
import { differences, type Draft, draftOf, withRowsAliases } from './drafts.js'
import { entriesOf } from './entries.js'
import { failureNote } from './failures.js'
import { invalidFile } from './files/rows.js'
import { placeHosts } from './hosts.js'
import { problemLines } from './problems.js'
import { createRepeats } from './repeats.js'
import { createStoredTotals } from './stored-totals.js'
import { createReport } from './report.js'
import type { LaidRow, Survey } from './survey.js'

const LOT = 1000
const SAMPLE = 5
const LOST_PASSWORD = note(
  'password-missing',
  'It had a password that is not in the file, so it came in disabled: set a password, then enable it',
  'protection-lost',
)

const alreadyHere = (message: string) => note('already-here', message, 'already-here')

/** What a lot's rows come to. */
interface Decisions {
  creations: Map<LinkRecord, Draft>
  updates: Map<string, { stored: LinkRecord; changes: Partial<LinkRecord>; draft: Draft }>
  /** The links as they will be, for the report's sample. */
  outcomes: LinkRecord[]
}

/** Stores a surveyed file lot by lot, and tells how far it is after each. */
export async function* importRows(
  app: FastifyInstance,
  caller: Caller,
  file: Survey,
  options: ImportOptions,
  attempt?: Progress,
): AsyncGenerator<ImportProgress> {
  const { bulk } = app.links
  const owner = await app.access.workspace(caller, 'write')
  const report = createReport(file)
  const { counts } = report
  const domainOf = await placeHosts(app, caller, owner, file.hosts, options, report)
  const repeats = createRepeats(app)
  const problems = options.problems ? problemLines(file) : undefined
  let failedRows: [number, string][] = []
  let hasGenerated = false

  function fail(source: LaidRow, error: unknown): void {
    if (!(error instanceof HttpError)) throw error
    counts.failed++
    const failure = failureNote(source, error)
    report.error(source[0].number, failure)
    if (problems) failedRows.push([source[0].number, problems.line(source, failure.message)])
  }

  function skip({ row }: Draft, warning?: Note): void {
    counts.skipped++
    if (warning) report.warn(row, warning)
  }

  function conflict(draft: Draft, refusal?: HttpError): void {
    const { code } = draft.link
    if (options.onConflict === 'skip')
      skip(
        draft,
        note('code-taken', `It is skipped, since the code '${code}' is taken`, 'skipped-for-code', { code }),
      )
    else fail(draft.source, refusal ?? codeTaken(code))
  }

  function arrive({ row, notes, entry, hasCode }: Draft, link: LinkRecord): void {
    for (const warning of notes) report.warn(row, warning)
    if (entry.lost === 'password' && !link.passwordHash) {
      report.warn(row, LOST_PASSWORD)
      // Programs look for it among the errors.
      report.error(row, LOST_PASSWORD)
    }
    if (hasCode || hasGenerated || file.spareColumns.length === 0) return
    hasGenerated = true
    const message = `New codes are generated, from row ${row} on. If the old ones are in '${file.spareColumns.slice(0, 10).join("' or '")}', name that as the column of codes`
    const columns = file.spareColumns.slice(0, 10).join(', ')
    report.warn(undefined, note('codes-generated', message, 'codes-generated', { columns }))
  }

  async function draftsOf(source: LaidRow): Promise<Draft[]> {
    const [row, layout] = source
    const drafts: Draft[] = []
    try {
      if (!layout) throw invalidFile(row.problem ?? 'This row cannot be read').because('row-unreadable')
      const cells = new Cells(row, layout, file.dates)
      for (const entry of entriesOf(cells, (text, field) =>
        app.domains.destination(text, field, { stored: cells.isOwn }),
      )) {
        await draftOf(app, owner, (host) => domainOf(host, row.number, cells.isOwn), entry, cells).then(
          (draft) => drafts.push(draft),
          (error) => fail(source, error),
        )
      }
    } catch (error) {
      fail(source, error)
    }
    return drafts
  }

  const readTotals = createStoredTotals(app, options)

  /** Gives a function from a row to the link that has its code. */
  async function findStored(drafts: Draft[]): Promise<(draft: Draft) => LinkRecord | undefined> {
    const domainsAtDefaultHost = app.domains.domainsAtDefaultHost()
    const places = ({ link: { domain, code } }: Draft) =>
      [domain, ...(domain ? [] : domainsAtDefaultHost)].map((at) => ({ domain: at, code }))
    const keys = drafts.flatMap((draft) => [
      draft.link.key,
      ...places(draft)
        .slice(1)
        .map(({ domain, code }) => keyOf(domain, code)),
    ])
    const named = new Map(
      (await bulk.withKeys(keys)).flatMap((link) =>
        addressesOf(link).map((address) => [nameOf(address), link] as const),
      ),
    )
    return (draft) =>
      named.size === 0
        ? undefined
        : places(draft)
            .map((place) => named.get(nameOf(place)))
            .find(Boolean)
  }

  /** What to change in a link that has the row's code, if anything. */
  async function changesTo(
    stored: LinkRecord,
    totals: Totals,
    draft: Draft,
  ): Promise<Partial<LinkRecord> | undefined> {
    const changes = differences(draft, stored, totals)
    const addsAliases = withRowsAliases(stored, draft).aliases !== undefined
    const { password } = draft.entry.input
    if (options.onConflict !== 'overwrite') {
      const names = [
        ...Object.keys(changes).filter(
          (name) => !['used', 'imported', 'lastVisitAt', 'usedUntil'].includes(name),
        ),
        ...(addsAliases ? ['aliases'] : []),
        ...(changes.imported ? ['total'] : []),
        ...(password && !stored.passwordHash ? ['password'] : []),
      ]
      if (stored.url !== draft.link.url) conflict(draft)
      else if (names.length === 0) skip(draft)
      else
        skip(
          draft,
          alreadyHere(
            `The link is here already, and stays as it is, though the row differs in: ${names.join(', ')}`,
          ),
        )
      return undefined
    }
    if (password && !(await app.passwords.matches(stored.passwordHash, password)))
      changes.passwordHash = await app.passwords.hash(password)
    checkDates({ ...stored, ...changes })
    if (Object.keys(changes).length > 0 || addsAliases) return changes
    skip(draft)
    return undefined
  }

  function isFirst(draft: Draft): boolean {
    const earlier = repeats.earlier(draft)
    if (earlier?.sameUrl) {
      const likeness = draft.hasCode ? 'has the same code and destination' : 'is the same'
      const { row } = earlier
      skip(draft, note('merged', `It is merged into row ${row}, which ${likeness}`, 'merged', { row }))
    } else if (earlier) conflict(draft)
    return !earlier
  }

  async function decide(drafts: Draft[]): Promise<Decisions> {
    const [storedFor] = await Promise.all([
      findStored(drafts.filter(({ hasCode }) => hasCode)),
      repeats.takeStock(drafts.filter(({ hasCode }) => !hasCode)),
    ])
    const totalsOf = await readTotals(
      drafts.filter(({ hasCode }) => hasCode),
      storedFor,
    )
    const creations: Decisions['creations'] = new Map()
    const updates: Decisions['updates'] = new Map()
    const outcomes: LinkRecord[] = []

    for (const draft of drafts) {
      const { link, hasCode, entry } = draft
      const stored = hasCode ? storedFor(draft) : undefined
      const total = hasCode ? undefined : repeats.take(draft)
      if (total !== undefined) {
        skip(
          draft,
          link.total > total
            ? alreadyHere('A link like it is here already, and keeps its own total')
            : undefined,
        )
      } else if (!stored) {
        if (entry.input.password && !options.dryRun)
          link.passwordHash = await app.passwords.hash(entry.input.password)
        creations.set(link, draft)
        outcomes.push(link)
      } else if (!app.access.canOverwrite(owner, stored.owner)) conflict(draft)
      else {
        const changes = await changesTo(stored, totalsOf(stored), draft).catch((error) =>
          fail(draft.source, error),
        )
        const outcome = { ...stored, ...changes }
        if (outcome.url === link.url) outcomes.push(outcome)
        // Two rows can name one link by two of its addresses.
        if (changes && updates.has(stored._id.toHexString())) conflict(draft)
        else if (changes) updates.set(stored._id.toHexString(), { stored, changes, draft })
      }
    }
    return { creations, updates, outcomes }
  }

  /** Its links may be created while the lot before is still being stored. They are reported after that lot's. */
  async function store({ creations, updates, outcomes }: Decisions, lotBefore: Promise<void>): Promise<void> {
    const refused = options.dryRun
      ? await bulk.findRefusals(
          caller,
          [...creations.keys()].map((after) => ({ after })),
        )
      : await bulk.create(caller, [...creations.keys()], (link) => !creations.get(link)?.hasCode)
    await lotBefore
    for (const [link, draft] of creations) {
      const error = refused.get(link)
      if (error && isMainCodeTaken(error)) conflict(draft, error)
      else if (error) fail(draft.source, error)
      else if (++counts.created) arrive(draft, link)
    }
    const updateOf = ({ _id }: LinkRecord) => updates.get(_id.toHexString())
    function plan(link: LinkRecord): LinkRecord {
      const update = updateOf(link)
      return update ? withFields(link, { ...update.changes, ...withRowsAliases(link, update.draft) }) : link
    }
    for (const { link, error } of await bulk.edit(
      caller,
      [...updates.values()].map(({ stored }) => stored),
      plan,
      { dryRun: options.dryRun },
    )) {
      const draft = updateOf(link)?.draft
      if (draft && error) fail(draft.source, error)
      else if (draft && ++counts.updated) arrive(draft, link)
    }
    for (const link of outcomes)
      if (!refused.has(link) && report.sample.length < SAMPLE)
        report.sample.push(await app.links.present(link))
  }

  function progress(done: number): ImportProgress {
    const lines = failedRows.sort(([a], [b]) => a - b).map(([, line]) => line)
    const head = lines.length > 0 && lines.length === counts.failed ? problems?.head : ''
    failedRows = []
    return { done, rows: file.count, problems: lines.length > 0 ? head + lines.join('') : undefined }
  }

  // Two lots are stored at once while a third is read, which keeps both this process and the database busy.
  let lastLot = Promise.resolve()
  let lotBeforeLast = lastLot
  let hasMetCode = false

  async function startStoring(drafts: Draft[]): Promise<void> {
    hasMetCode ||= drafts.some(({ hasCode }) => hasCode)
    // The first row with an external id gets it, and a row with no code may be met by an earlier row's link.
    if (drafts.some(({ link, hasCode }) => link.externalId ?? (hasMetCode && !hasCode))) await lastLot
    const decisions = await decide(drafts)
    await lotBeforeLast
    // This ends an import that has stalled for so long that its repeat has taken over.
    await attempt?.note([])
    lotBeforeLast = lastLot
    lastLot = store(decisions, lotBeforeLast)
    lastLot.catch(() => undefined)
  }

  let drafts: Draft[] = []
  let done = 0
  yield progress(0)
  try {
    for await (const lot of file.rows()) {
      for (const row of lot) {
        await giveWay()
        for (const draft of await draftsOf(row)) if (isFirst(draft)) drafts.push(draft)
        if (++done % LOT !== 0) continue
        await startStoring(drafts)
        drafts = []
        yield progress(Math.max(0, done - 2 * LOT))
      }
    }
    await startStoring(drafts)
  } finally {
    // An import that is stopped has ended only when nothing more is being stored.
    await Promise.allSettled([lotBeforeLast, lastLot])
  }
  await lastLot
  yield { ...progress(done), report: report.finish() }
}
