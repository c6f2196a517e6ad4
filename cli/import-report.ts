import type { Link } from '../schemas/links.js'
import type { Why } from '../schemas/reasons.js'
import type { ImportReport } from '../schemas/transfer.js'
import { endProgress, EXIT, print, printable, table } from './output.js'

type Printed<Note> = Omit<Note, keyof Why>

/** The command adds notes of its own, which need no reason. */
export interface PrintedReport extends Omit<ImportReport, 'errors' | 'warnings'> {
  errors: Printed<ImportReport['errors'][number]>[]
  warnings: Printed<ImportReport['warnings'][number]>[]
}

const limitsOf = ({ disabled, hasPassword, expiresAt, maxVisits }: Link) =>
  [
    disabled && 'disabled',
    hasPassword && 'password',
    expiresAt && `until ${expiresAt}`,
    maxVisits && `at most ${maxVisits} visits`,
  ]
    .filter(Boolean)
    .join(', ')

const indented = (rows: string[][]) => table(rows).replace(/^/gm, '  ').split('\n')

export function printReport(
  options: { json?: boolean; dryRun?: boolean },
  report: PrintedReport,
  ...more: string[]
): void {
  const { created, updated, skipped, failed, errors, ignoredColumns, columns, sample, warnings, warned } =
    report
  const lines = [
    ...(columns.length > 0
      ? [
          `Read as ${report.format}, ${report.encoding}:`,
          ...indented(
            columns.map(({ heading, field, readAs }) => [heading, readAs ?? field ?? '(not used)']),
          ),
        ]
      : []),
    ...(sample.length > 0
      ? [
          'First links:',
          ...indented(sample.map((link) => [link.shortUrl, link.url, link.title ?? '', limitsOf(link)])),
        ]
      : []),
    ...warnings.map(({ row, message }) => `Warning${row ? ` for row ${row}` : ''}: ${message}`),
    ...(warned > warnings.length ? [`${warned - warnings.length} more warnings are not listed`] : []),
    ...errors.map(({ row, message }) => `Row ${row}: ${message}`),
    ...(ignoredColumns.length > 0 ? [`Ignored: ${ignoredColumns.join(', ')}`] : []),
    `${options.dryRun ? 'Dry run: ' : ''}${created} created, ${updated} updated, ${skipped} skipped, ${failed} failed`,
    ...more,
  ]
  endProgress()
  print(options, report, lines.map(printable).join('\n'))
  if (failed > 0) process.exitCode = EXIT.rowsFailed
}
