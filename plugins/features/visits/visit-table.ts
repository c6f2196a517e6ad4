import { setImmediate as yieldToRequests } from 'node:timers/promises'
import { NOBODY, readLines, ROW_WIDTH } from './batch.js'

export interface RawVisit {
  at: number
  subject: string
  agent: string
  referrer: string
  country: string
}

const SLICE = 2000

/** Several batches' visits in typed arrays, so that a million of them weigh little and can be read link by link. */
export class VisitTable {
  private readonly positions = new Map<string, number>()
  private readonly texts: string[] = []
  private readonly times: Float64Array
  private readonly cells: Int32Array
  /** Each visit points to the next of its link, and `ends` holds each link's first and last. */
  private readonly next: Int32Array
  private readonly ends = new Map<number, [number, number]>()
  private size = 0

  constructor(capacity: number) {
    this.times = new Float64Array(capacity)
    this.cells = new Int32Array(capacity * 4)
    this.next = new Int32Array(capacity)
  }

  async add(batch: Buffer): Promise<void> {
    const { cells, next, times } = this
    const dictionary: number[] = []
    let sinceYield = 0
    const chains: ([number, number] | undefined)[] = []
    for (const [time, texts, rows] of readLines(batch)) {
      if ((sinceYield += rows.length) > 20_000) sinceYield = await yieldToRequests(0)
      for (const text of texts) {
        dictionary.push(this.position(text))
        chains.push(undefined)
      }
      for (let row = 0; row < rows.length; row += ROW_WIDTH) {
        const visit = this.size++
        times[visit] = time + (rows[row] ?? 0)
        for (let cell = 0; cell < 4; cell++)
          cells[visit * 4 + cell] = dictionary[rows[row + 1 + cell] ?? 0] ?? 0
        const chain = (chains[rows[row + 1] ?? 0] ??= this.chainOf(cells[visit * 4] ?? 0, visit))
        next[chain[1]] = visit
        next[visit] = -1
        chain[1] = visit
      }
    }
  }

  /** Each link's visits, in slices. All misses count as one link. */
  *byLink(): Generator<{ subject: string; slices: Generator<RawVisit[]> }> {
    for (const [subject, [first]] of this.ends)
      yield { subject: this.texts[subject] ?? '', slices: this.slices(first) }
  }

  private *slices(first: number): Generator<RawVisit[]> {
    const { cells, texts } = this
    let slice: RawVisit[] = []
    for (let visit = first; visit >= 0; visit = this.next[visit] ?? -1) {
      const cell = visit * 4
      slice.push({
        at: this.times[visit] ?? 0,
        subject: texts[cells[cell] ?? 0] ?? '',
        agent: texts[cells[cell + 1] ?? 0] ?? '',
        referrer: texts[cells[cell + 2] ?? 0] ?? '',
        country: texts[cells[cell + 3] ?? 0] ?? '',
      })
      if (slice.length === SLICE) {
        yield slice
        slice = []
      }
    }
    if (slice.length > 0) yield slice
  }

  private chainOf(subject: number, visit: number): [number, number] {
    const link = this.texts[subject]?.startsWith(NOBODY) ? this.position(`${NOBODY}${NOBODY}/`) : subject
    let chain = this.ends.get(link)
    if (!chain) this.ends.set(link, (chain = [visit, visit]))
    return chain
  }

  private position(text: string): number {
    let position = this.positions.get(text)
    if (position === undefined) this.positions.set(text, (position = this.texts.push(text) - 1))
    return position
  }
}
