// The rows that failed, as a CSV to mend and import again.
import { urlIn } from './addresses.js'
import { truthOf } from './cells.js'
import type { Layout } from './columns.js'
import { csvLine, guarded, unguarded } from './export.js'
import type { Row } from './files/rows.js'
import { fieldOf, headingFor, isSign, roleOf, type Single, SINGLES } from './headings.js'
import { DATE_ROLES, type LaidRow, type Survey } from './survey.js'

const DAYS_FROM_1900_TO_1904 = 1462
const SECRETS = new Set(['password', 'passwordHash', 'secret'])

/** A column that was told by its content or by an option gets a heading that needs neither. */
function headingOf(heading: string, field: string | null): string {
  const known = roleOf(heading)
  if (field === null || (known && (isSign(known) || fieldOf(known, heading) === field || known === 'link')))
    return heading
  const role: Single | undefined = SINGLES.find((single) => fieldOf(single) === field)
  return role ? headingFor(role) : heading
}

export function problemLines({ columns, dates, format }: Survey) {
  const kept = columns.filter(({ field }) => field !== 'problem')
  const isTable = !format.endsWith('json')

  function cellOf(row: Row, layout: Layout | undefined, column: number): string {
    const role = layout?.roles[column]
    const cell = (role === 'url' || role === 'shortUrl' ? urlIn(row, column) : row.cells[column]) ?? ''
    // Sent back as a mask, a password makes the link come in disabled.
    if (
      SECRETS.has(role ?? roleOf(row.names?.[column] ?? '') ?? '') &&
      cell.trim() &&
      truthOf(cell) === undefined &&
      !/^(NULL|\\N)$/.test(cell)
    )
      return '***'
    if (dates.from1904 && DATE_ROLES.has(role) && /^\d{5}(\.\d+)?$/.test(cell))
      return String(Number(cell) + DAYS_FROM_1900_TO_1904)
    return isTable && (layout?.columns.format ?? layout?.columns.problem) !== undefined
      ? unguarded(cell)
      : cell
  }

  return {
    head: `\ufeff${csvLine(['Waypost problem', ...kept.map(({ heading, field }) => guarded(headingOf(heading, field)))])}`,
    line([row, layout]: LaidRow, message: string): string {
      const labels = row.names ?? layout?.labels ?? []
      const places = new Map<string, number[]>()
      for (const [column, label] of labels.entries())
        places.set(label, [...(places.get(label) ?? []), column])
      const cells = kept.map(({ heading }) => cellOf(row, layout, places.get(heading)?.shift() ?? -1))
      return csvLine(
        [`Row ${row.number}: ${message}`, ...cells, ...row.cells.slice(labels.length)].map(guarded),
      )
    },
  }
}
