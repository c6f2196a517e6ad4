// A large JSON body must not hold up visitors. Its shape is looked at before anything is built from it, and the
// items of its lists are parsed one at a time.
import { giveWay } from './slices.js'
import { InvalidParameterError, TooLargeError } from './status-pages/errors.js'

const MAX_DEPTH = 32
/** The densest real body, a list of splits, spends more than this on each object. */
const BYTES_A_CONTAINER = 16
/** What is parsed in one go. A link with the largest rules has about 100,000. */
const MAX_VALUES_AT_ONCE = 2 ** 17
const SLICE_BYTES = 2 ** 16
/** The body, a list in it, and an item of that. */
const ITEM_DEPTH = 3

const QUOTE = 0x22
const COMMA = 0x2c
const COLON = 0x3a
const BACKSLASH = 0x5c
const LIST_START = 0x5b
const LIST_END = 0x5d
const OBJECT_START = 0x7b
const OBJECT_END = 0x7d

interface Span {
  start: number
  end: number
}

interface Level {
  start: number
  commas: number
  /** In an object, the name of the field that is being read. */
  name?: Span
}

/** Follows the brackets of a body and refuses a shape that no route takes. Whether it is JSON is the parser's to say. */
function createOutline(body: Buffer, maxContainers: number, maxItems: number) {
  const items: Span[] = []
  const levels: Level[] = []
  const valuesIn = { item: 0, frame: 0 }
  const lastString: Span = { start: 0, end: 0 }
  let containers = 0
  let isInString = false
  let position = 0

  const isList = (level: Level | undefined) => level !== undefined && body[level.start] === LIST_START
  const isInItem = () => levels.length >= ITEM_DEPTH && isList(levels[ITEM_DEPTH - 2])
  const stepInto = ({ name, commas }: Level) =>
    name ? body.toString('utf8', name.start, Math.min(name.end, name.start + 100)) : commas

  function countValue(): void {
    const part = isInItem() ? 'item' : 'frame'
    valuesIn[part]++
    if (valuesIn[part] > MAX_VALUES_AT_ONCE)
      throw new TooLargeError(`A part of the body has over ${MAX_VALUES_AT_ONCE} values`)
  }

  function open(): void {
    levels.push({ start: position, commas: 0 })
    containers++
    if (levels.length > MAX_DEPTH) throw new TooLargeError(`The body is nested over ${MAX_DEPTH} levels deep`)
    if (containers > maxContainers)
      throw new TooLargeError(`The body has over ${maxContainers} objects and lists`)
    countValue()
  }

  function close({ start }: Level): void {
    if (levels.length === ITEM_DEPTH && isInItem()) {
      items.push({ start, end: position + 1 })
      valuesIn.item = 0
    }
    levels.pop()
  }

  function countComma(level: Level): void {
    countValue()
    level.commas++
    if (level.commas < maxItems) return
    throw new InvalidParameterError(
      levels.slice(0, -1).map(stepInto).join('.') || 'body',
      isList(level) ? `must be a list of at most ${maxItems} items` : `must have at most ${maxItems} fields`,
    )
  }

  function readSign(byte: number | undefined): void {
    const level = levels.at(-1)
    if (byte === OBJECT_START || byte === LIST_START) open()
    else if (!level) return
    else if (byte === OBJECT_END || byte === LIST_END) close(level)
    else if (byte === COMMA) countComma(level)
    else if (byte === COLON) level.name = { ...lastString }
  }

  function readUpTo(end: number): void {
    for (; position < end; position++) {
      const byte = body[position]
      if (byte === QUOTE) {
        if (isInString) lastString.end = position
        else lastString.start = position + 1
        isInString = !isInString
      } else if (!isInString) readSign(byte)
      else if (byte === BACKSLASH) position++
    }
  }

  return { items, readUpTo }
}

/** Gives what `parse` would make of the whole body. */
export async function parseInParts(
  body: Buffer,
  { bodyLimit, maxItems }: { bodyLimit: number; maxItems: number },
  parse: (text: string) => Promise<unknown>,
): Promise<unknown> {
  const outline = createOutline(body, bodyLimit / BYTES_A_CONTAINER, maxItems)
  for (let start = 0; start < body.length; start += SLICE_BYTES) {
    await giveWay()
    outline.readUpTo(Math.min(start + SLICE_BYTES, body.length))
  }

  // The frame is the body with `[n]` in the place of its nth item.
  const items: unknown[] = []
  let frame = ''
  let position = 0
  for (const { start, end } of outline.items) {
    await giveWay()
    frame += `${body.toString('utf8', position, start)}[${items.length}]`
    items.push(await parse(body.toString('utf8', start, end)))
    position = end
  }
  const whole = await parse(frame + body.toString('utf8', position))

  if (typeof whole !== 'object' || whole === null) return whole
  const lists: unknown[][] = Object.values(whole).filter((value) => Array.isArray(value))
  for (const list of lists)
    for (const [index, item] of list.entries()) if (Array.isArray(item)) list[index] = items[Number(item[0])]
  return whole
}
