// The first of two passes over a file. One that is ambiguous or too large is refused here, before anything is written.
import type { ImportOptions, ImportReport } from '../../../schemas/transfer.js'
import { giveWay } from '../../platform/slices.js'
import { HttpError, TooLargeError } from '../../platform/status-pages/errors.js'
import { wallClock } from '../../../schemas/time-zones.js'
import { knownZone } from '../../platform/time-zones.js'
import { aliasesIn } from './aliases.js'
import { Cells, note, NOTHING, shortHeading, underHeading } from './cells.js'
import { choicesOf } from './choices.js'
import type { Layout } from './columns.js'
import { type DateStyle, orderShownBy } from './dates.js'
import { addressesOf } from './entries.js'
import { EXPORT_FORMAT } from './export.js'
import { invalidFile, isBlank, type Row, UnclearFileError } from './files/rows.js'
import type { Upload } from './files/upload.js'
import { DATE_ROLES, isSign, mayRestrict, readingOf, roleOf } from './headings.js'
import { headingAgain } from './problems.js'
import { openTable } from './tables.js'
import { plainSigns } from './words.js'

const MAX_ROWS = 1_000_000
const MAX_LISTED = 1000

/** A row of data and the meaning of its cells; a row with no layout has a `problem`. */
export type LaidRow = [Row, Layout | undefined]

export interface Survey extends Pick<
  ImportReport,
  'format' | 'encoding' | 'columns' | 'ignoredColumns' | 'warnings'
> {
  rows(): AsyncIterable<LaidRow[]>
  count: number
  dates: DateStyle
  /** The hosts of its short URLs, if `unknownDomains` needs them before the first link. */
  hosts: Set<string>
  /** Columns that are not used for codes and might have been. */
  spareColumns: string[]
  /** What each of `columns` is headed in the file of failed rows. */
  headingsAgain: string[]
}

type Examples = Partial<Record<'dmy' | 'mdy' | 'either', { text: string; row: number }>>

function dateOrderOf({ dmy, mdy, either }: Examples): DateStyle['order'] {
  const named = ({ text, row }: { text: string; row: number }) => `'${text}' in row ${row}`
  const refusal = (cause: string) =>
    new UnclearFileError('dateOrder', `The date ${cause}`, 'set dateOrder to dmy or mdy')
  if (dmy && mdy)
    throw refusal(`${named(dmy)} has the day first, and ${named(mdy)} the month`).because('unclear-dates', {
      date: dmy.text,
    })
  if (either && !dmy && !mdy)
    throw refusal(`${named(either)} could have the day or the month first`).because('unclear-dates', {
      date: either.text,
    })
  return dmy ? 'dmy' : mdy ? 'mdy' : undefined
}

const hasValue = (text: string) => !/^(|\[\]|\{\})$/.test(text) && !NOTHING.test(text)

function unusedWarning(heading: string) {
  const role = roleOf(heading)
  const [code, problem] =
    mayRestrict(heading) || (role && isSign(role))
      ? ([
          'restriction-ignored',
          'may say that a link was restricted, but it is not understood and not used: say what the column is, or check those links',
        ] as const)
      : (['column-unused', 'has values, and is not used: say what the column is, or leave it out'] as const)
  return underHeading(heading, note(code, `'${shortHeading(heading)}' ${problem}`, code))
}

function guessedCodesWarning(heading: string) {
  const message = `The codes are taken from '${heading}', because it looks as if it holds them`
  return underHeading(heading, note('code-column-guessed', message, 'code-column-guessed'))
}

function guessedEncodingWarning(encoding: string) {
  const message = `The file does not say its encoding, and is read as ${encoding}. If letters look wrong, name the encoding`
  return note('encoding-guessed', message, 'encoding-guessed', { encoding })
}

function hostsIn(row: Row, layout: Layout): string[] {
  try {
    const cells = new Cells(row, layout, {})
    return [...addressesOf(cells), ...aliasesIn(cells)].flatMap(({ host }) => host?.toLowerCase() || [])
  } catch (error) {
    // The second pass reports the row.
    if (error instanceof HttpError) return []
    throw error
  }
}

export async function survey(upload: Upload, options: ImportOptions): Promise<Survey> {
  const table = await openTable(upload, options)
  async function* rows(): AsyncGenerator<LaidRow[]> {
    for await (const lot of table.rows()) {
      await giveWay()
      yield lot
        .filter((row) => row.number > table.top && (row.names ?? !isBlank(row)))
        .map((row): LaidRow => [row, table.layoutFor(row)])
    }
  }

  const columns = new Map<string, ImportReport['columns'][number] & { again?: string }>()
  const unmet = new Set(choicesOf(options).map(([name]) => name))
  const hosts = new Set<string>()
  const spare = new Set<string>()
  const unread = new Set<string>()
  const guessed = new Set<string>()
  const examples: Examples = {}
  const listed = new WeakSet<Layout>()
  function list(layout: Layout): void {
    listed.add(layout)
    if (layout.guessedCodes) guessed.add(layout.guessedCodes)
    if (layout.codeLikeTitles) spare.add(layout.codeLikeTitles)
    for (const name of layout.chosen.values()) unmet.delete(name)
    if (layout.columns.problem !== undefined) unmet.clear()
    const unused = new Set(layout.unused)
    for (const [column, heading] of layout.labels.entries()) {
      const role = layout.roles[column]
      if ((role || unused.has(column)) && columns.size < MAX_LISTED)
        columns.set(table.format.endsWith('json') ? `${heading} ${role}` : `${column}`, {
          heading,
          field: layout.fields[column] ?? null,
          readAs: readingOf(role),
          again: headingAgain(layout, column),
        })
    }
  }

  let count = 0
  let readable = 0
  let problem: string | undefined
  for await (const lot of rows()) {
    if ((count += lot.length) > MAX_ROWS)
      throw new TooLargeError('The file has over 1,000,000 rows: split it').because('file-too-large')
    for (const [row, layout] of lot) {
      problem ??= row.problem
      if (!layout) continue
      readable++
      if (!listed.has(layout)) list(layout)
      if (Number(row.cells[layout.columns.format ?? -1]) > EXPORT_FORMAT)
        throw invalidFile('This file is from a newer release of Waypost: upgrade first').because(
          'file-from-newer-release',
        )
      for (const [column, text] of row.cells.entries()) {
        const role = layout.roles[column]
        const label = layout.labels[column]
        const order = text && DATE_ROLES.has(role) && orderShownBy(plainSigns(text))
        if (order) examples[order] ??= { text: text.slice(0, 40), row: row.number }
        if (role || !label || unread.has(label) || layout.chosen.has(column)) continue
        if (!hasValue(text.trim()) || unread.size >= MAX_LISTED) continue
        // Without a heading, a column may show that it is in use only far down.
        if (!layout.unused.includes(column)) columns.set(`${column}`, { heading: label, field: null })
        spare.add(label)
        unread.add(label)
      }
      if (options.unknownDomains === 'add' || options.unknownDomains === 'refuse')
        for (const host of hostsIn(row, layout)) hosts.add(host)
      if (hosts.size > MAX_LISTED)
        throw invalidFile(`The file's short URLs are on over ${MAX_LISTED} hosts`).because('too-many', {
          max: MAX_LISTED,
        })
    }
  }
  if (problem && readable === 0) throw invalidFile(problem).because('row-unreadable')
  const listing = [...columns.values()]
  const [missing] = unmet
  if (missing !== undefined && readable > 0)
    throw new UnclearFileError(
      'columns',
      `The file has no column '${missing}'`,
      "name another in the option 'columns'",
      listing.map(({ heading }) => heading),
    ).because('unclear-columns')

  const passedOver = table.passedOver?.().slice(0, MAX_LISTED) ?? []
  const { name: encoding } = upload.encoding
  return {
    rows,
    count,
    hosts,
    format: table.format,
    encoding,
    dates: {
      order: options.dateOrder ?? dateOrderOf(examples),
      from1904: table.from1904,
      place: options.timezone ? wallClock(knownZone(options.timezone)) : undefined,
    },
    columns: listing.map(({ heading, field, readAs }) => ({ heading, field, readAs })),
    headingsAgain: listing.map(({ heading, again }) => again ?? heading),
    ignoredColumns: [
      ...new Set(listing.flatMap(({ heading, field }) => (field ? [] : heading))),
      ...passedOver,
    ],
    spareColumns: [...spare],
    warnings: [
      ...(upload.encoding.guessed ? [guessedEncodingWarning(encoding)] : []),
      ...[...guessed].map(guessedCodesWarning),
      ...[...unread].map(unusedWarning),
      ...passedOver.map((part) =>
        note('passed-over', `Nothing is read from ${part}`, 'passed-over', {
          part: part.slice(part.indexOf("'")),
        }),
      ),
      ...table.notes,
    ],
  }
}
