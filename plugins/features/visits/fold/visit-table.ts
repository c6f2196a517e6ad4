// A fold's visits in typed arrays, so that a million of them weigh little. Nearly each may be to another link, so no
// subject and no destination is looked up in a map of the whole fold.
import { HOUR_MS } from '../../../platform/durations.js'
import { giveWay } from '../../../platform/slices.js'
import { type Line, NOBODY, readLines, readSubject } from '../capture/batch.js'
import { DESTINATION, DIMENSION_NAMES, DIMENSIONS, FIRST_DIMENSIONS, isBot } from '../dimensions.js'
import { type Block, type Column, MISSES } from '../store/block.js'
import { rankSubjects } from './subject-order.js'

/** A visit takes two words for its time, then one each for its visitor, its subject and its dimensions. */
const VISITOR = 2
const SUBJECT = 3
const FIRST_DIMENSION = 4
const WORDS = 2 * Math.ceil((FIRST_DIMENSION + DIMENSIONS.length) / 2)
const AGENT = DIMENSION_NAMES.indexOf('agent')
const ROWS_IN_A_SLICE = 8192

/** A link while it was in one workspace, or a path that has no link. */
export interface Visited extends ReturnType<typeof readSubject> {
  total: number
  bots: number
  lastAt: number
}

/** One workspace's visits of one hour, link by link. */
interface Group {
  owner: string
  hour: number
  visits: Int32Array
  latest: number
}

async function inSlices(count: number, work: (start: number, end: number) => void): Promise<void> {
  for (let start = 0; start < count; start += ROWS_IN_A_SLICE) {
    work(start, Math.min(start + ROWS_IN_A_SLICE, count))
    await giveWay()
  }
}

/** The column with each name once. */
function withoutRepeats({ cells, names }: Column): Column {
  const positions = new Map<string, number>()
  const distinct: string[] = []
  const moved = names.map((name) => {
    let position = positions.get(name)
    if (position === undefined) positions.set(name, (position = distinct.push(name) - 1))
    return position
  })
  for (let row = 0; row < cells.length; row++) cells[row] = moved[cells[row] ?? 0] ?? 0
  return { cells, names: distinct }
}

export class VisitTable {
  /** The links, in the order of their ids, and the paths. */
  readonly links: Visited[] = []
  readonly misses: Visited[] = []
  /** The batches' dictionaries, one after the other. */
  private readonly texts: string[] = ['']
  /** For the values of dimensions but the destination: where in `texts` each came first. */
  private readonly firstPositions = new Map<string, number>([['', 0]])
  /** In order. Once the table is closed, a visit's subject is a position here. */
  private readonly subjects: Visited[] = []
  private readonly reduced = DIMENSIONS.map(() => new Map<number, string>())
  private readonly groups: Group[] = []
  private readonly words: Int32Array
  private readonly times: Float64Array
  private size = 0
  /** Scratch space from a word to its position in a column; old values do no harm. */
  private local = new Int32Array()

  constructor(capacity: number) {
    this.words = new Int32Array(capacity * WORDS)
    this.times = new Float64Array(this.words.buffer)
  }

  /** Gives how many visits the batch had. */
  async add(batch: Buffer): Promise<number> {
    const sizeBefore = this.size
    const firstText = this.texts.length
    const known: number[] = []
    for (const line of readLines(batch)) {
      for (const text of line[1]) {
        this.texts.push(text)
        known.push(-1)
      }
      this.addRows(line, firstText, known)
      await giveWay()
    }
    return this.size - sizeBefore
  }

  /** Call this once every batch is added. */
  async close(): Promise<void> {
    this.firstPositions.clear()
    this.local = new Int32Array(this.texts.length)
    await this.reduceTexts()
    const subjects = await this.rankSubjects()
    await this.sumSubjects(subjects)
    await this.groupVisits()
  }

  async *byWorkspaceAndHour(): AsyncGenerator<Group> {
    yield* this.groups
  }

  block(visits: Int32Array): Block {
    const size = visits.length
    const block: Block = { size, times: new Float64Array(size), visitors: new Int32Array(size), columns: {} }
    for (let row = 0; row < size; row++) {
      const word = (visits[row] ?? 0) * WORDS
      block.times[row] = this.times[word / 2] ?? 0
      block.visitors[row] = this.words[word + VISITOR] ?? 0
    }
    const { cells, used } = this.cellsOf(visits, SUBJECT)
    const subjects = used.map((rank) => this.subjects[rank] as Visited)
    block.columns.link = {
      cells,
      names: subjects.map(({ linkId }) => linkId),
      texts: subjects.map(({ key }) => key),
    }
    block.columns.domain = withoutRepeats({
      cells: cells.slice(),
      names: subjects.map(({ domain }) => domain),
    })
    for (const [index, { name }] of DIMENSIONS.entries()) block.columns[name] = this.column(visits, index)
    return block
  }

  private column(visits: Int32Array, dimension: number): Column {
    const { cells, used } = this.cellsOf(visits, FIRST_DIMENSION + dimension)
    const texts = used.map((position) => this.texts[position] ?? '')
    if (dimension === DESTINATION) return withoutRepeats({ cells, names: texts })
    if (!DIMENSIONS[dimension]?.reduce) return { cells, names: texts }
    return { cells, texts, names: used.map((position) => this.storedForm(dimension, position)) }
  }

  private cellsOf(visits: Int32Array, offset: number): { cells: Uint16Array; used: number[] } {
    const { words, local } = this
    const cells = new Uint16Array(visits.length)
    const used: number[] = []
    for (let row = 0; row < visits.length; row++) {
      const position = words[(visits[row] ?? 0) * WORDS + offset] ?? 0
      let cell = local[position] ?? 0
      if (cell >= used.length || used[cell] !== position) local[position] = cell = used.push(position) - 1
      cells[row] = cell
    }
    return { cells, used }
  }

  private storedForm(dimension: number, position: number): string {
    return this.reduced[dimension]?.get(position) ?? ''
  }

  /** One at a time, since reading an agent costs far more than all else that a visit needs. */
  private async reduceTexts(): Promise<void> {
    for (const [dimension, { reduce }] of DIMENSIONS.entries()) {
      const known = this.reduced[dimension]
      if (!reduce || !known) continue
      const isSeen = new Uint8Array(this.texts.length)
      for (let visit = 0; visit < this.size; visit++) {
        const position = this.words[visit * WORDS + FIRST_DIMENSION + dimension] ?? 0
        if (isSeen[position]) continue
        isSeen[position] = 1
        known.set(position, reduce(this.texts[position] ?? ''))
        await giveWay()
      }
    }
  }

  /** Gives the different subjects in order, and has each visit name its own by its place there. */
  private async rankSubjects(): Promise<string[]> {
    const { words, texts } = this
    const subjects: string[] = []
    const indexes = new Int32Array(texts.length).fill(-1)
    await inSlices(this.size, (start, end) => {
      for (let word = start * WORDS + SUBJECT; word < end * WORDS; word += WORDS) {
        const position = words[word] ?? 0
        if (indexes[position] === -1) indexes[position] = subjects.push(texts[position] ?? '') - 1
        words[word] = indexes[position] ?? 0
      }
    })
    const { distinct, ranks } = await rankSubjects(subjects)
    await inSlices(this.size, (start, end) => {
      for (let word = start * WORDS + SUBJECT; word < end * WORDS; word += WORDS)
        words[word] = ranks[words[word] ?? 0] ?? 0
    })
    return distinct
  }

  private async sumSubjects(subjects: string[]): Promise<void> {
    const { words, times } = this
    const totals = new Int32Array(subjects.length)
    const bots = new Int32Array(subjects.length)
    const lastAt = new Float64Array(subjects.length)
    const agents = new Int8Array(this.texts.length).fill(-1)
    await inSlices(this.size, (start, end) => {
      for (let word = start * WORDS; word < end * WORDS; word += WORDS) {
        const subject = words[word + SUBJECT] ?? 0
        const agent = words[word + FIRST_DIMENSION + AGENT] ?? 0
        if (agents[agent] === -1) agents[agent] = Number(isBot(this.storedForm(AGENT, agent)))
        totals[subject] = (totals[subject] ?? 0) + 1
        bots[subject] = (bots[subject] ?? 0) + (agents[agent] ?? 0)
        lastAt[subject] = Math.max(lastAt[subject] ?? 0, times[word / 2] ?? 0)
      }
    })
    let ownerId = ''
    await inSlices(subjects.length, (start, end) => {
      for (let rank = start; rank < end; rank++) {
        const { linkId, ownerId: owner, key, domain } = readSubject(subjects[rank] ?? '')
        // Neighbours mostly have one owner, and then share its text.
        if (owner !== ownerId) ownerId = owner
        const total = totals[rank] ?? 0
        this.addSubject({
          linkId,
          ownerId,
          key,
          domain,
          total,
          bots: bots[rank] ?? 0,
          lastAt: lastAt[rank] ?? 0,
        })
      }
    })
  }

  private addSubject(subject: Visited): void {
    const last = this.links.at(-1)
    this.subjects.push(subject)
    if (subject.linkId === NOBODY) this.misses.push(subject)
    else if (last?.linkId !== subject.linkId) this.links.push(subject)
    // A link that was moved or renamed has several subjects.
    else
      this.links[this.links.length - 1] = {
        ...last,
        total: last.total + subject.total,
        bots: last.bots + subject.bots,
        lastAt: Math.max(last.lastAt, subject.lastAt),
      }
  }

  /** For each workspace, the ranks of its subjects. */
  private async subjectsByOwner(): Promise<Map<string, number[]>> {
    const byOwner = new Map<string, number[]>()
    let owner: string | undefined
    let ranks: number[] = []
    await inSlices(this.subjects.length, (start, end) => {
      for (let rank = start; rank < end; rank++) {
        const next = rank < this.misses.length ? MISSES : (this.subjects[rank]?.ownerId ?? '')
        if (next !== owner) {
          owner = next
          ranks = byOwner.get(owner) ?? []
          byOwner.set(owner, ranks)
        }
        ranks.push(rank)
      }
    })
    return byOwner
  }

  private async groupVisits(): Promise<void> {
    const next = new Int32Array(this.subjects.length)
    const ends = new Map<string, number>()
    let placed = 0
    for (const [owner, ranks] of await this.subjectsByOwner()) {
      for (const rank of ranks) {
        next[rank] = placed
        placed += this.subjects[rank]?.total ?? 0
      }
      ends.set(owner, placed)
    }
    const order = new Int32Array(this.size)
    await inSlices(this.size, (start, end) => {
      for (let visit = start; visit < end; visit++) {
        const subject = this.words[visit * WORDS + SUBJECT] ?? 0
        order[next[subject] ?? 0] = visit
        next[subject] = (next[subject] ?? 0) + 1
      }
    })
    let start = 0
    for (const [owner, end] of ends) {
      await this.groupByHour(owner, order.subarray(start, end))
      start = end
    }
  }

  private async groupByHour(owner: string, ordered: Int32Array): Promise<void> {
    const hours = new Map<number, { visits: number[]; latest: number }>()
    await inSlices(ordered.length, (start, end) => {
      for (const visit of ordered.subarray(start, end)) {
        const time = this.times[visit * (WORDS / 2)] ?? 0
        const hour = Math.floor(time / HOUR_MS)
        let group = hours.get(hour)
        if (!group) hours.set(hour, (group = { visits: [], latest: 0 }))
        group.visits.push(visit)
        if (time > group.latest) group.latest = time
      }
    })
    for (const [hour, { visits, latest }] of hours)
      this.groups.push({ owner, hour, latest, visits: new Int32Array(visits) })
  }

  /** `known` has, for each entry of the batch's dictionary, where its text came first, or -1 before that is looked up. */
  private addRows(line: Line, firstText: number, known: number[]): void {
    const [time, , rows, dimensions = FIRST_DIMENSIONS, visitors = []] = line
    const { words, times } = this
    // Where each of today's dimensions is in a row; 0 for one that the line lacks, which stays empty.
    const offsets = DIMENSION_NAMES.map((name) =>
      dimensions.includes(name) ? dimensions.indexOf(name) + 2 : 0,
    )
    function entryAt(cell: number): number {
      const entry = rows[cell] ?? -1
      if (known[entry] === undefined) throw new Error('A row names a text that the batch lacks')
      return entry
    }
    for (let row = 0, visit = 0; row < rows.length; row += 2 + dimensions.length, visit++) {
      const word = this.size++ * WORDS
      times[word / 2] = time + (rows[row] ?? 0)
      words[word + VISITOR] = visitors[visit] ?? 0
      words[word + SUBJECT] = firstText + entryAt(row + 1)
      for (let dimension = 0; dimension < offsets.length; dimension++) {
        const offset = offsets[dimension]
        if (!offset) continue
        const entry = entryAt(row + offset)
        if (dimension !== DESTINATION && known[entry] === -1)
          known[entry] = this.firstPositionOf(firstText + entry)
        words[word + FIRST_DIMENSION + dimension] =
          dimension === DESTINATION ? firstText + entry : (known[entry] ?? 0)
      }
    }
  }

  private firstPositionOf(position: number): number {
    const text = this.texts[position] ?? ''
    if (!this.firstPositions.has(text)) this.firstPositions.set(text, position)
    return this.firstPositions.get(text) ?? position
  }
}
