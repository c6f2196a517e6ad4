import { Readable } from 'node:stream'
import type { FastifyReply } from 'fastify'
import { giveWay } from './slices.js'

/** A reply up to this size is sent whole, so that it has a length and can still become an error. */
const CHUNK_LENGTH = 2 ** 18
const STALLED_READER_MS = 60_000

/** For a streamed reply, so that a reader who stops does not hold it open for good. */
export function cutOffIfStalled(reply: FastifyReply): void {
  reply.raw.socket?.setTimeout?.(STALLED_READER_MS)
}

const isList = (value: object): value is Iterable<unknown> | AsyncIterable<unknown> =>
  Array.isArray(value) || Symbol.asyncIterator in value

/** Whether `value` is small enough to write in one go. It looks at no more than that much of it. */
function isSmall(value: unknown, budget = { left: 2 ** 16 }): boolean {
  budget.left -= typeof value === 'string' ? 32 + value.length : 32
  if (budget.left < 0) return false
  if (typeof value !== 'object' || value === null) return true
  if (Symbol.asyncIterator in value) return false
  return (Array.isArray(value) ? value : Object.values(value)).every((inner) => isSmall(inner, budget))
}

/** JSON in chunks, of a value in which lists may be async iterables. */
export async function* jsonChunks(root: object): AsyncGenerator<string> {
  let text = ''
  async function* write(value: object): AsyncGenerator<string> {
    const list = isList(value)
    let separator = ''
    text += list ? '[' : '{'
    for await (const entry of list ? value : Object.entries(value)) {
      const [name, inner] = list ? [undefined, entry ?? null] : (entry as [string, unknown])
      if (inner === undefined) continue
      text += name === undefined ? separator : `${separator}${JSON.stringify(name)}:`
      separator = ','
      if (typeof inner !== 'object' || inner === null || isSmall(inner)) text += JSON.stringify(inner)
      else yield* write(inner)
      await giveWay()
      if (text.length < CHUNK_LENGTH) continue
      yield text
      text = ''
    }
    text += list ? ']' : '}'
  }
  yield* write(root)
  yield text
}

/** Sends a reply that may be large, no faster than it is read, and in slices between other requests. `onStart` is called once it is no error. */
export async function sendLarge(
  reply: FastifyReply,
  chunks: AsyncGenerator<string>,
  onStart?: () => unknown,
): Promise<never> {
  const first = String((await chunks.next()).value ?? '')
  const second = await chunks.next()
  onStart?.()
  if (second.done) return reply.send(first) as never
  async function* all() {
    yield first
    yield second.value as string
    yield* chunks
  }
  cutOffIfStalled(reply)
  return reply.send(Readable.from(all(), { objectMode: false })) as never
}

/** The route's response schema documents the value, and does not filter it. */
export const sendJson = (reply: FastifyReply, value: object, type = 'application/json'): Promise<never> =>
  sendLarge(reply.type(`${type}; charset=utf-8`), jsonChunks(value))
