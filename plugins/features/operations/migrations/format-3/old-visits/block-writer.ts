// Writes visits as format 3's blocks: up to 2,048 visits of one workspace and hour, column by column.
import { Binary, type Db } from 'mongodb'
import { QUARTER_MS } from '../../format-1-visits.js'

/** What a visit has in one column. The name is kept for good, and the text as long as single visits are. */
export interface Cell {
  name: string
  text?: string
  /** Equal for equal cells. */
  identity: string
}

export const cellOf = (name: string, text?: string): Cell => ({ name, text, identity: `${name}\n${text}` })

export interface Visit {
  owner: string
  time: number
  /** Its link, domain, agent, referrer and country. */
  cells: Cell[]
  /** It is known only from counts. So its time is its quarter's start, and which cells met in a visit is not known. */
  countsOnly: boolean
}

interface Column {
  positions: Map<string, number>
  distinct: Cell[]
  rows: number[]
}

interface OpenBlock extends Pick<Visit, 'owner' | 'countsOnly'> {
  hour: number
  times: number[]
  columns: Column[]
  characters: number
}

const HOUR_MS = 3_600_000
const BLOCK_VISITS = 2048
const COLUMNS = ['link', 'domain', 'agent', 'referrer', 'country']
const UNKNOWN_COLUMNS = ['destination', 'utm', 'channel']
/** A character takes at most six bytes, so a block stays far below the 16 MB that a document may have. */
const MAX_CHARACTERS = 2 ** 19
/** What a block, a visit and a cell weigh in memory, beside a character. */
const WEIGHTS = { block: 2000, visit: 50, cell: 100 }
const MAX_OPEN_WEIGHT = 2 ** 25
const WEIGHT_IN_A_WRITE = 2 ** 22
/** These visits were summed by the first folds of lane 0. */
const FOLD = 1

const binary = ({ buffer }: Uint8Array | Uint16Array | Uint32Array) => new Binary(new Uint8Array(buffer))

const markOf = (link: string) =>
  Number.parseInt(link.slice(0, 8), 16) * 2 ** 20 + Number.parseInt(link.slice(19), 16)

/** Nothing for one name, a byte a visit for up to 256, and else two. */
function storedColumn(names: string[], rows: number[]) {
  const cells = names.length <= 256 ? new Uint8Array(names.length === 1 ? [] : rows) : new Uint16Array(rows)
  return { names: JSON.stringify(names), cells: binary(cells) }
}

function detailsOf({ times, columns }: OpenBlock) {
  const texts = columns.flatMap(({ distinct }, index) =>
    distinct[0]?.text === undefined
      ? []
      : [[COLUMNS[index] ?? '', JSON.stringify(distinct.map(({ text }) => text))] as const],
  )
  return {
    from: Math.min(...times),
    to: Math.max(...times),
    times: binary(Uint32Array.from(times, (time) => time % QUARTER_MS)),
    texts: Object.fromEntries(texts),
  }
}

function recordOf(block: OpenBlock, number: number) {
  const { owner, hour, times, columns } = block
  const names = columns.map(({ distinct }) => distinct.map(({ name }) => name))
  return {
    // The first digit spreads a busy workspace over all shards.
    _id: `${(number % 16).toString(16)}:${owner}:${hour}:old.${number}`,
    owner,
    hour,
    fold: FOLD,
    ends: [[FOLD, times.length]],
    version: 0,
    visits: times.length,
    marks: [...new Set(names[0]?.filter(Boolean).map(markOf))],
    quarters: binary(Uint8Array.from(times, (time) => (time - hour * HOUR_MS) / QUARTER_MS)),
    visitors: binary(new Uint32Array(times.length)),
    columns: Object.fromEntries([
      ...columns.map(
        ({ rows }, index) => [COLUMNS[index] ?? '', storedColumn(names[index] ?? [], rows)] as const,
      ),
      ...UNKNOWN_COLUMNS.map((name) => [name, storedColumn([''], [])] as const),
    ]),
    ...(block.countsOnly ? { countsOnly: true } : { details: detailsOf(block) }),
  }
}

const weightOf = ({ times, characters }: OpenBlock) =>
  WEIGHTS.block + times.length * WEIGHTS.visit + characters

/** For one day. It first removes what a run that was cut short has written of that day. */
export async function openBlockWriter(db: Db, day: number) {
  const blocks = db.collection<{ _id: string }>('visit_blocks')
  await blocks.deleteMany({ hour: { $gte: day * 24, $lt: (day + 1) * 24 }, fold: FOLD, _id: /:old\.\d+$/ })
  const open = new Map<string, OpenBlock>()
  const full: OpenBlock[] = []
  let weight = 0
  let written = 0

  function blockFor({ owner, time, countsOnly }: Visit): OpenBlock {
    const hour = Math.floor(time / HOUR_MS)
    const key = `${owner} ${hour} ${countsOnly}`
    const current = open.get(key)
    if (current && current.times.length < BLOCK_VISITS && current.characters < MAX_CHARACTERS) return current
    if (current) full.push(current)
    const columns = COLUMNS.map((): Column => ({ positions: new Map(), distinct: [], rows: [] }))
    const block = { owner, hour, countsOnly, times: [], columns, characters: 0 }
    open.set(key, block)
    weight += WEIGHTS.block
    return block
  }

  function add(visit: Visit): void {
    const block = blockFor(visit)
    block.times.push(visit.time)
    weight += WEIGHTS.visit
    for (const [index, { positions, distinct, rows }] of block.columns.entries()) {
      const cell = visit.cells[index] ?? cellOf('')
      let position = positions.get(cell.identity)
      if (position === undefined) {
        position = distinct.push(cell) - 1
        positions.set(cell.identity, position)
        block.characters += WEIGHTS.cell + cell.identity.length
        weight += WEIGHTS.cell + cell.identity.length
      }
      rows.push(position)
    }
  }

  async function write(closed: OpenBlock[]): Promise<void> {
    let lot: OpenBlock[] = []
    let lotWeight = 0
    for (const block of closed) {
      lot.push(block)
      lotWeight += weightOf(block)
      if (lotWeight < WEIGHT_IN_A_WRITE && block !== closed.at(-1)) continue
      await blocks.insertMany(lot.map((each) => recordOf(each, written++)))
      weight -= lotWeight
      lot = []
      lotWeight = 0
    }
  }

  async function writeAll(): Promise<void> {
    await write([...full.splice(0), ...open.values()])
    open.clear()
  }

  return {
    add,
    writeAll,
    /** To be called after every few thousand visits. It bounds the memory, and lets visitors be served meanwhile. */
    async writeWhatIsDue(): Promise<void> {
      await (weight > MAX_OPEN_WEIGHT ? writeAll() : write(full.splice(0)))
    },
  }
}
