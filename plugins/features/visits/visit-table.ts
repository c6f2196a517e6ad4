import { setImmediate as yieldToRequests } from 'node:timers/promises'
import { DAY_MS, NOBODY, readLines, ROW_WIDTH } from './batch.js'

export const CELLS = 4

/** Up to 2,000 visits of one link, in order of time and within a day of each other. */
export interface Slice {
  times: number[]
  /** For each visit, the positions in `texts` of its subject, agent, referrer and country. */
  cells: number[]
  texts: string[]
}

const SLICE_VISITS = 2000
const ALL_MISSES = `${NOBODY}${NOBODY}/`
/** A visit takes six words: two for its time, and its cells. Side by side, they come from memory in one fetch. */
const WORDS = 6

/** Several batches' visits in typed arrays, so that a million of them weigh little and can be read link by link. */
export class VisitTable {
  private readonly positions = new Map<string, number>()
  private readonly texts: string[] = []
  /** For each text that is a subject, the subject that it is summed under. All misses count as one link. */
  private readonly links: number[] = []
  private readonly words: Int32Array
  private readonly times: Float64Array
  private size = 0

  constructor(capacity: number) {
    this.words = new Int32Array(capacity * WORDS)
    this.times = new Float64Array(this.words.buffer)
    this.position(ALL_MISSES)
  }

  async add(batch: Buffer): Promise<void> {
    const dictionary: number[] = []
    let sinceYield = 0
    for (const [time, texts, rows] of readLines(batch)) {
      for (const text of texts) dictionary.push(this.position(text))
      this.addRows(time, rows, dictionary)
      if ((sinceYield += rows.length) > 30_000) sinceYield = await yieldToRequests(0)
    }
  }

  /** Each link's visits, the least visited link first: the database gets most of its work early. */
  async *byLink(): AsyncGenerator<{ subject: string; slices: Generator<Slice> }> {
    const counts = new Int32Array(this.texts.length)
    await this.eachVisit((link) => (counts[link] = (counts[link] ?? 0) + 1))
    let total = 0
    const ends = counts.map((count) => (total += count) - count)
    const order = new Int32Array(this.size)
    await this.eachVisit((link, visit) => {
      const next = ends[link] ?? 0
      order[next] = visit
      ends[link] = next + 1
    })

    const local = new Int32Array(this.texts.length)
    const visited = Int32Array.from(counts.keys()).filter((link) => counts[link] !== 0)
    for (const link of visited.sort((a, b) => (counts[a] ?? 0) - (counts[b] ?? 0))) {
      const end = ends[link] ?? 0
      yield {
        subject: this.texts[link] ?? '',
        slices: this.slices(order.subarray(end - (counts[link] ?? 0), end), local),
      }
    }
  }

  private addRows(time: number, rows: number[], dictionary: number[]): void {
    const { words, times } = this
    for (let row = 0; row < rows.length; row += ROW_WIDTH) {
      const word = this.size++ * WORDS
      times[word / 2] = time + (rows[row] ?? 0)
      for (let cell = 0; cell < CELLS; cell++)
        words[word + 2 + cell] = dictionary[rows[row + 1 + cell] ?? 0] ?? 0
    }
  }

  private async eachVisit(note: (link: number, visit: number) => unknown): Promise<void> {
    for (let start = 0; start < this.size; start += 100_000) {
      const end = Math.min(start + 100_000, this.size)
      for (let visit = start; visit < end; visit++)
        note(this.links[this.words[visit * WORDS + 2] ?? 0] ?? 0, visit)
      await yieldToRequests()
    }
  }

  private *slices(visits: Int32Array, local: Int32Array): Generator<Slice> {
    const timeOf = (visit: number | undefined) => this.times[((visit ?? 0) * WORDS) / 2] ?? 0
    for (let start = 0; start < visits.length; start += SLICE_VISITS) {
      const part = visits.subarray(start, start + SLICE_VISITS)
      const times: number[] = []
      for (const visit of part) times.push(timeOf(visit))
      if (times.some((time, index) => time < (times[index - 1] ?? 0))) {
        part.sort((a, b) => timeOf(a) - timeOf(b))
        times.sort((a, b) => a - b)
      }
      for (let first = 0, end = 1; first < part.length; end++) {
        if (end < part.length && (times[end] ?? 0) - (times[first] ?? 0) < DAY_MS) continue
        yield this.slice(part.subarray(first, end), times.slice(first, end), local)
        first = end
      }
    }
  }

  /** `local` is scratch space from a text's position here to its position in the slice; old values do no harm. */
  private slice(visits: Int32Array, times: number[], local: Int32Array): Slice {
    const used: number[] = []
    const cells: number[] = []
    for (const visit of visits) {
      for (let cell = 0; cell < CELLS; cell++) {
        const text = this.words[visit * WORDS + 2 + cell] ?? 0
        let position = local[text] ?? 0
        if (position >= used.length || used[position] !== text) local[text] = position = used.push(text) - 1
        cells.push(position)
      }
    }
    return { times, cells, texts: used.map((text) => this.texts[text] ?? '') }
  }

  private position(text: string): number {
    let position = this.positions.get(text)
    if (position === undefined) {
      this.positions.set(text, (position = this.texts.push(text) - 1))
      this.links.push(text.startsWith(NOBODY) ? 0 : position)
    }
    return position
  }
}
