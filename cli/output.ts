export const EXIT = { failed: 1, usage: 2, refused: 3, unreachable: 4, rowsFailed: 5, differs: 6 }

export class CommandError extends Error {
  constructor(
    message: string,
    readonly exitCode = EXIT.failed,
    readonly body?: object,
  ) {
    super(message)
  }
}

/** Users' text must not steer the terminal. */
export const printable = (text: string): string => text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, ' ')

export function table(rows: (string | number)[][]): string {
  const cells = rows.map((row) => row.map((cell) => printable(String(cell))))
  const widths = (cells[0] ?? []).map((_, column) =>
    cells.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0),
  )
  return cells
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    )
    .join('\n')
}

export interface OutputOptions {
  json?: boolean
}

export function print(options: OutputOptions, value: unknown, text: string): void {
  console.log(options.json ? JSON.stringify(value) : text)
}

/** Draws on a terminal only. With no `total`, it counts. */
export function showProgress(label: string, done: number, total?: number): void {
  if (!process.stderr.isTTY) return
  const share = total ? Math.min(1, done / total) : 0
  const bar = `[${'#'.repeat(Math.round(share * 30)).padEnd(30, '-')}] ${Math.floor(share * 100)}%`
  process.stderr.write(`\r\x1b[K${label} ${total ? bar : done.toLocaleString('en')}`)
}

export function endProgress(): void {
  if (process.stderr.isTTY) process.stderr.write('\r\x1b[K')
}
