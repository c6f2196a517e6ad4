import { createHash, randomUUID } from 'node:crypto'
import { type FileHandle, mkdir, open, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { TextDecoder } from '@exodus/bytes/encoding.js'
import { TooLargeError } from '../../../platform/status-pages/errors.js'
import { type Encoding, findEncoding } from './encoding.js'
import { invalidFile, MAX_ROW_BYTES, rowTooLarge } from './rows.js'
import { refuseSqlDump } from './sql.js'

export const MAX_FILE_BYTES = 512 * 2 ** 20
const MAX_XLSX_BYTES = 50 * 2 ** 20
const CHUNK_BYTES = 2 ** 16
const HEAD_BYTES = 4096

export const fileTooLarge = () =>
  new TooLargeError('The file is over the limit of 512 MiB: split it').because('file-too-large')

export interface Upload {
  handle: FileHandle
  size: number
  digest: string
  isZip: boolean
  hasBackslash: boolean
  encoding: Encoding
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

/** Keeps a request's body in a nameless file, since it is read twice: once to check it, once to store it. */
export async function receive(
  body: AsyncIterable<Buffer>,
  dataDir: string,
  given?: Encoding,
): Promise<Upload> {
  await mkdir(dataDir, { recursive: true, mode: 0o700 })
  const path = join(dataDir, `upload-${randomUUID()}`)
  const handle = await open(path, 'wx+', 0o600)
  try {
    await rm(path)
    let head = Buffer.alloc(0)
    let size = 0
    let lineStart = 0
    let hasBackslash = false
    const hash = createHash('sha256')
    const isZip = () => head.toString('latin1', 0, 4) === 'PK\x03\x04'
    for await (const chunk of body) {
      if (head.length < HEAD_BYTES) head = Buffer.concat([head, chunk.subarray(0, HEAD_BYTES)])
      hasBackslash ||= chunk.includes('\\')
      const lineEnd = Math.max(chunk.lastIndexOf('\n'), chunk.lastIndexOf('\r'))
      if (lineEnd >= 0) lineStart = size + lineEnd
      size += chunk.length
      if (size > MAX_FILE_BYTES) throw fileTooLarge()
      if (isZip() && size > MAX_XLSX_BYTES)
        throw new TooLargeError('The xlsx file is over the limit of 50 MiB: save it as CSV').because(
          'file-too-large',
        )
      // A JSON document may well be one line.
      if (
        size - lineStart > 2 * MAX_ROW_BYTES &&
        !isZip() &&
        !/^[^!-~]*[[{/]/.test(head.toString('latin1'))
      ) {
        refuseSqlDump(head.toString())
        throw rowTooLarge()
      }
      hash.update(chunk)
      await handle.appendFile(chunk)
    }
    const encoding = isZip()
      ? { name: 'utf-8', guessed: false }
      : (given ?? (await findEncoding(head, chunksOf(handle))))
    async function* text() {
      const decoder = new TextDecoder(encoding.name, { ignoreBOM: true })
      // The mark of UTF-8 is no text, whichever encoding was named.
      let mark: RegExp | undefined = /^(\ufeff|ï»¿)+/
      for await (const chunk of chunksOf(handle)) {
        const piece = decoder.decode(chunk, { stream: true })
        yield mark ? piece.replace(mark, '') : piece
        mark = undefined
      }
      yield decoder.decode()
    }
    return { handle, size, digest: hash.digest('base64url'), isZip: isZip(), hasBackslash, encoding, text }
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

/** The start of the text, enough to tell what it is. A file that can hold no table of links is refused here. */
export async function sampleOf(upload: Upload): Promise<string> {
  let text = ''
  for await (const chunk of upload.text()) {
    text += chunk
    if (text.length > MAX_ROW_BYTES || (text.length >= CHUNK_BYTES && /\S[\r\n]+.*\S[\r\n]/.test(text))) break
  }
  refuseSqlDump(text.slice(0, CHUNK_BYTES))
  // A stray zero byte can be in text; other formats start with many.
  if ([...text.slice(0, 1024)].filter((sign) => sign < '\t').length > 8 || text.startsWith('\x1f'))
    throw invalidFile(
      'This is not a text or xlsx file. Unpack it if it is compressed, or save it as CSV or xlsx',
    ).because('file-unreadable')
  return text
}
