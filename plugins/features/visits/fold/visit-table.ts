import { setImmediate as yieldToRequests } from 'node:timers/promises'
import { DAY_MS, NOBODY, readLines, rowWidthOf } from '../capture/batch.js'
import { DIMENSIONS, placesIn } from '../dimensions.js'

/** A visit's subject, and its dimensions. */
export const CELLS = 1 + DIMENSIONS.length

/** Up to 2,000 visits of one link, in order of time and within a day of each other. The next slice reuses its arrays. */
export interface Slice {
  times: Float64Array
  /** For each visit, the positions in `texts` of its cells. */
  cells: Uint16Array
  texts: string[]
}

const SLICE_VISITS = 2000
const ALL_MISSES = `${NOBODY}${NOBODY}/`
/** A visit takes two words for its time, and one for each cell. Side by side, they come from memory in one fetch. */
const WORDS = 2 + CELLS + (CELLS % 2)

/** A subject starts with its link's id, and an id with its time. */
const secondMade = (subject: string) => Number.parseInt(subject.slice(0, 8), 16)

/** Where the times that lie within a day of the one at `first` end. */
function endOfDay(times: Float64Array, first: number): number {
  const limit = (times[first] ?? 0) + DAY_MS
  return (times.at(-1) ?? 0) < limit ? times.length : times.findIndex((time) => time >= limit)
}

/** Several batches' visits in typed arrays, so that a million of them weigh little and can be read link by link. */
export class VisitTable {
  private readonly positions = new Map<string, number>()
  private readonly texts: string[] = []
  /** For each text that is a subject, the subject that it is summed under. All misses count as one link. */
  private readonly links: number[] = []
  private readonly words: Int32Array
  private readonly times: Float64Array
  private size = 0
  private readonly sliceTimes = new Float64Array(SLICE_VISITS)
  private readonly sliceCells = new Uint16Array(SLICE_VISITS * CELLS)

  constructor(capacity: number) {
    this.words = new Int32Array(capacity * WORDS)
    this.times = new Float64Array(this.words.buffer)
    this.position(ALL_MISSES)
  }

  async add(batch: Buffer): Promise<void> {
    const dictionary: number[] = []
    let sinceYield = 0
    for (const [time, texts, rows, dimensions] of readLines(batch)) {
      for (const text of texts) dictionary.push(this.position(text))
      this.addRows(time, rows, dictionary, dimensions)
      if ((sinceYield += rows.length) > 30_000) sinceYield = await yieldToRequests(0)
    }
  }

  /** Each link's visits, the least visited first and then the oldest: the database gets most of its work early, and in index order. */
  async *byLink(): AsyncGenerator<{ subject: string; slices: Generator<Slice> }[]> {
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
    const ranks = new Float64Array(counts.length)
    for (const link of visited)
      ranks[link] = (counts[link] ?? 0) * 2 ** 32 + secondMade(this.texts[link] ?? '')
    visited.sort((a, b) => (ranks[a] ?? 0) - (ranks[b] ?? 0))
    // A link that was moved has a subject for each workspace.
    const byId = new Map<string, number[]>()
    for (const link of visited) {
      const id = this.texts[link]?.slice(0, NOBODY.length) ?? ''
      byId.set(id, [...(byId.get(id) ?? []), link])
    }
    for (const subjects of byId.values())
      yield subjects.map((link) => ({
        subject: this.texts[link] ?? '',
        slices: this.slices(order.subarray((ends[link] ?? 0) - (counts[link] ?? 0), ends[link]), local),
      }))
  }

  private addRows(time: number, rows: number[], dictionary: number[], dimensions?: string[]): void {
    const { words, times } = this
    const [width, empty] = [rowWidthOf(dimensions), this.position('')]
    const offsets = [1, ...placesIn(dimensions).map((place) => (place < 0 ? 0 : place + 2))]
    for (let row = 0; row < rows.length; row += width) {
      const word = this.size++ * WORDS
      times[word / 2] = time + (rows[row] ?? 0)
      for (let cell = 0; cell < CELLS; cell++) {
        const offset = offsets[cell]
        words[word + 2 + cell] = offset ? (dictionary[rows[row + offset] ?? 0] ?? 0) : empty
      }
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
    for (let start = 0; start < visits.length; start += SLICE_VISITS) {
      const part = visits.subarray(start, start + SLICE_VISITS)
      const times = this.sortByTime(part)
      for (let first = 0, end: number; first < part.length; first = end) {
        end = endOfDay(times, first)
        yield this.slice(part.subarray(first, end), times.subarray(first, end), local)
      }
    }
  }

  /** Puts visits in order, as those of one instance already are, and gives their times. */
  private sortByTime(visits: Int32Array): Float64Array {
    const times = this.sliceTimes.subarray(0, visits.length)
    const timeOf = (visit = 0) => this.times[visit * (WORDS / 2)] ?? 0
    for (let index = 0; index < visits.length; index++) times[index] = timeOf(visits[index])
    for (let index = 1; index < times.length; index++) {
      if ((times[index] ?? 0) >= (times[index - 1] ?? 0)) continue
      visits.sort((a, b) => timeOf(a) - timeOf(b))
      return times.sort()
    }
    return times
  }

  /** `local` is scratch space from a text's position here to its position in the slice; old values do no harm. */
  private slice(visits: Int32Array, times: Float64Array, local: Int32Array): Slice {
    const used: number[] = []
    const cells = this.sliceCells.subarray(0, visits.length * CELLS)
    for (let index = 0; index < visits.length; index++) {
      const firstCell = (visits[index] ?? 0) * WORDS + 2
      for (let cell = 0; cell < CELLS; cell++) {
        const text = this.words[firstCell + cell] ?? 0
        let position = local[text] ?? 0
        if (position >= used.length || used[position] !== text) local[text] = position = used.push(text) - 1
        cells[index * CELLS + cell] = position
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
