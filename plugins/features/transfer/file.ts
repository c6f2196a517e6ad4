import { randomUUID } from 'node:crypto'
import { type FileHandle, mkdir, open, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { HttpError, TooLargeError } from '../../platform/status-pages/errors.js'
import { chunkDecoder, type Encoding, utf16Order } from '../../platform/text-encoding.js'

export const MAX_FILE_BYTES = 512 * 2 ** 20
const MAX_XLSX_BYTES = 50 * 2 ** 20
export const MAX_ROW_BYTES = 2 * 2 ** 20
/** As many as a spreadsheet can have. */
export const MAX_COLUMNS = 16_384
const CHUNK_BYTES = 2 ** 16

/** `option` is the query parameter that settles the matter, if one does. */
export const invalidFile = (message: string, option?: string) =>
  new HttpError(400, 'invalid-file', message, { errors: option ? [{ field: option, message }] : undefined })
export const fileTooLarge = () => new TooLargeError('The file is over the limit of 512 MiB: split it')
export const rowTooLarge = () =>
  new TooLargeError('A row is over the limit of 2 MiB; is a line break or a closing quote missing?')

/** One row of any kind of file, numbered as a spreadsheet shows it. */
export interface Row {
  number: number
  cells: string[]
  /** Where cells of a spreadsheet link to. */
  links?: (string | undefined)[]
  /** A JSON record names its own cells. */
  names?: string[]
  /** Why the row cannot be read at all. */
  problem?: string
}

/** Reads a file's rows from the start, some hundreds at a time. */
export type Rows = () => AsyncIterable<Row[]>

export interface Upload {
  handle: FileHandle
  size: number
  isZip: boolean
  /** The text from its start. */
  text(): AsyncGenerator<string>
}

async function* chunksOf(handle: FileHandle): AsyncGenerator<Buffer> {
  for (let position = 0; ; position += CHUNK_BYTES) {
    const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(CHUNK_BYTES), 0, CHUNK_BYTES, position)
    if (bytesRead === 0) return
    yield buffer.subarray(0, bytesRead)
  }
}

/** Text in Windows-1252 is hardly ever valid UTF-8 beyond ASCII, so the majority of those characters decides. */
async function encodingOf(handle: FileHandle, head: Buffer): Promise<Encoding> {
  const wide = utf16Order(head)
  if (wide) return wide
  // A stray zero byte can be in text; other formats start with many.
  if (head.subarray(0, 1024).filter((byte) => byte < 9).length > 8)
    throw invalidFile('This is not a text or xlsx file. Save it as CSV or xlsx')
  if (head.toString('utf8', 0, 3) === '\ufeff') return 'utf-8'
  const decode = chunkDecoder('utf-8')
  let balance = 0
  for await (const chunk of chunksOf(handle))
    for (const [sign] of decode(chunk).matchAll(/[\u0080-\uffff]/g)) balance += sign === '\ufffd' ? -1 : 1
  return balance > 0 ? 'utf-8' : 'windows-1252'
}

/** Keeps a request's body in a nameless file, since it is read twice: once to check it, once to store it. */
export async function receive(body: AsyncIterable<Buffer>, dataDir: string): Promise<Upload> {
  await mkdir(dataDir, { recursive: true, mode: 0o700 })
  const path = join(dataDir, `upload-${randomUUID()}`)
  const handle = await open(path, 'wx+', 0o600)
  try {
    await rm(path)
    let head = Buffer.alloc(0)
    let [size, lineStart] = [0, 0]
    const isZip = () => head.toString('latin1', 0, 4) === 'PK\x03\x04'
    for await (const chunk of body) {
      if (head.length < 1024) head = Buffer.concat([head, chunk.subarray(0, 1024)])
      const lineEnd = Math.max(chunk.lastIndexOf('\n'), chunk.lastIndexOf('\r'))
      if (lineEnd >= 0) lineStart = size + lineEnd
      size += chunk.length
      if (size > MAX_FILE_BYTES) throw fileTooLarge()
      if (isZip() && size > MAX_XLSX_BYTES)
        throw new TooLargeError('The xlsx file is over the limit of 50 MiB: save it as CSV')
      // A JSON document may well be one line.
      if (size - lineStart > 2 * MAX_ROW_BYTES && !isZip() && !/^[^!-~]*[[{]/.test(head.toString('latin1')))
        throw rowTooLarge()
      await handle.appendFile(chunk)
    }
    const encoding = isZip() ? 'utf-8' : await encodingOf(handle, head)
    async function* text() {
      const decode = chunkDecoder(encoding)
      for await (const chunk of chunksOf(handle)) yield decode(chunk)
    }
    return { handle, size, isZip: isZip(), text }
  } catch (error) {
    await handle.close()
    throw error
  }
}

/** Whole lines, whichever way they end. */
export async function* linesOf(upload: Upload): AsyncGenerator<string[]> {
  let rest = ''
  for await (const chunk of upload.text()) {
    // A carriage return at the very end may be half of a line ending.
    const lines = (rest + chunk).split(/\r\n|\n|\r(?!$)/)
    rest = lines.pop() ?? ''
    if (rest.length > MAX_ROW_BYTES) throw rowTooLarge()
    yield lines
  }
  if (rest) yield [rest.replace(/\r$/, '')]
}

/** The start of the text, enough to tell what it is. */
export async function sampleOf(upload: Upload): Promise<{ text: string; whole: boolean }> {
  let text = ''
  for await (const chunk of upload.text()) {
    text += chunk
    if (text.length > MAX_ROW_BYTES || (text.length >= CHUNK_BYTES && /\S[\r\n]+.*\S[\r\n]/.test(text)))
      return { text, whole: false }
  }
  return { text, whole: true }
}
