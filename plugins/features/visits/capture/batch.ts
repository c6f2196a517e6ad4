import { DAY_MS } from '../../../platform/durations.js'
import {
  DESTINATION,
  type Dimension,
  DIMENSION_NAMES,
  DIMENSIONS,
  FIRST_DIMENSIONS,
  type Sighting,
} from '../dimensions.js'

/**
 * A batch is about a second of visits, in the spool and in the database alike. In each line, `texts` extends the
 * batch's dictionary. For each visit, `rows` holds the milliseconds after `time`, then the dictionary positions
 * of its subject and of each dimension; `visitors` holds its visitor's number, or 0. Format 1 lacks the last two.
 */
export type Line = [time: number, texts: string[], rows: number[], dimensions?: string[], visitors?: number[]]

const rowWidthOf = (dimensions = FIRST_DIMENSIONS): number => 2 + dimensions.length

/** Every time zone's days and hours start on a quarter of an hour. */
export const QUARTER_MS = 900_000
export const QUARTERS = DAY_MS / QUARTER_MS

export const ID_LENGTH = 24

/** The number that these lower-case hexadecimal digits spell, at a fifth of the cost of `parseInt` and a slice. */
export function hexAt(text: string, start: number, end: number): number {
  let number = 0
  for (let index = start; index < end; index++) {
    const code = text.charCodeAt(index)
    number = number * 16 + (((code & 15) + 9 * (code >> 6)) & 15)
  }
  return number
}

/** Stands in for the link of a miss, and for the owner of an anonymous link. */
export const NOBODY = '0'.repeat(ID_LENGTH)

/** A subject says what was visited, with all that summing needs to know. `key` is `<domain>/<code or path>`. */
export const subjectOf = (linkId: string, ownerId: string | undefined, key: string): string =>
  [linkId, ownerId ?? NOBODY, key].join('')

export function readSubject(subject: string) {
  const key = subject.slice(2 * ID_LENGTH)
  return {
    linkId: subject.slice(0, ID_LENGTH),
    ownerId: subject.slice(ID_LENGTH, 2 * ID_LENGTH),
    key,
    domain: key.slice(0, key.indexOf('/')),
  }
}

/** Links that were made one after the other differ in their ids' last digits. */
const SLOT_DIGITS = 4
/** A longer one is worth looking up, since many links may share it. */
const SHORT_DESTINATION = 256

function capturedBy(dimension: number, sighting: Sighting): string {
  const { capture, maxLength } = DIMENSIONS[dimension] as Dimension
  const text = capture(sighting)
  return text.length > maxLength ? text.slice(0, maxLength) : text
}

export class BatchWriter {
  visits = 0
  /** Roughly, in bytes. A character may take six. */
  size = 0
  private readonly dictionary: string[] = []
  /** Where in the dictionary the next line's texts start. */
  private written = 0
  private readonly positions = new Map<string, number>()
  /**
   * Nearly each visit may be to another link, and a map of them all would be most of its cost. So a link is remembered
   * in the slot that its id's last digits name, with its first destination. If it loses that slot, it is entered again.
   */
  private slots: Int32Array | undefined
  private rows: number[] = []
  private visitors: number[] = []
  private time = 0

  add(time: number, subject: string, sighting: Sighting, visitor = 0): void {
    const { rows, dictionary } = this
    if (rows.length === 0) this.time = time
    const delay = time - this.time
    // The same number, but as a small integer, which is quicker to keep and to write out.
    rows.push(delay === (delay | 0) ? delay | 0 : delay)
    const entries = dictionary.length
    const ofSubject = this.subjectPosition(subject)
    const isNewLink = ofSubject === entries
    const destination = capturedBy(DESTINATION, sighting)
    let ofDestination = ofSubject + 1
    if (isNewLink && destination !== '' && destination.length <= SHORT_DESTINATION) this.enter(destination)
    else if (dictionary[ofDestination] !== destination) ofDestination = this.position(destination)
    rows.push(ofSubject)
    for (let dimension = 0; dimension < DIMENSIONS.length; dimension++)
      rows.push(dimension === DESTINATION ? ofDestination : this.position(capturedBy(dimension, sighting)))
    this.visitors.push(visitor)
    this.visits++
    this.size += 40
  }

  /** The line for the visits added since the last one. */
  takeLine(): Buffer | undefined {
    if (this.rows.length === 0) return undefined
    const line: Line = [
      this.time,
      this.dictionary.slice(this.written),
      this.rows,
      DIMENSION_NAMES,
      this.visitors,
    ]
    this.written = this.dictionary.length
    this.rows = []
    this.visitors = []
    return Buffer.from(`${JSON.stringify(line)}\n`)
  }

  private subjectPosition(subject: string): number {
    const slot = hexAt(subject, ID_LENGTH - SLOT_DIGITS, ID_LENGTH)
    // All misses have one id.
    if (slot === 0) return this.position(subject)
    const slots = (this.slots ??= new Int32Array(16 ** SLOT_DIGITS).fill(-1))
    const remembered = slots[slot] ?? -1
    if (remembered >= 0 && this.dictionary[remembered] === subject) return remembered
    return (slots[slot] = this.enter(subject))
  }

  private position(text: string): number {
    let position = this.positions.get(text)
    if (position === undefined) this.positions.set(text, (position = this.enter(text)))
    return position
  }

  private enter(text: string): number {
    this.size += text.length
    return this.dictionary.push(text) - 1
  }
}

function parseLine(text: string, dictionarySize: number): Line | undefined {
  try {
    const line = JSON.parse(text) as Line
    const [time, texts, rows, dimensions] = line
    const width = rowWidthOf(dimensions)
    const size = dictionarySize + texts.length
    const whole =
      Number.isSafeInteger(time) &&
      rows.length % width === 0 &&
      texts.every((entry) => typeof entry === 'string') &&
      rows.every(
        (value, index) =>
          Number.isSafeInteger(value) && (index % width === 0 || (value >= 0 && value < size)),
      )
    return whole ? line : undefined
  } catch {
    return undefined
  }
}

/** The whole lines at the start of a spool file, which a crash or a full disk may have cut short. */
export function wholeLines(file: Buffer): { data: Buffer; visits: number } {
  let end = 0
  let visits = 0
  let dictionarySize = 0
  for (let next = file.indexOf('\n'); next >= 0; next = file.indexOf('\n', end)) {
    const line = parseLine(file.toString('utf8', end, next), dictionarySize)
    if (!line) break
    dictionarySize += line[1].length
    visits += line[2].length / rowWidthOf(line[3])
    end = next + 1
  }
  return { data: file.subarray(0, end), visits }
}

export function* readLines(data: Buffer): Generator<Line> {
  for (let start = 0, end = data.indexOf('\n'); end >= 0; start = end + 1, end = data.indexOf('\n', start)) {
    yield JSON.parse(data.toString('utf8', start, end)) as Line
  }
}
