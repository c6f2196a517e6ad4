import type { FastifyReply, FastifyRequest } from 'fastify'
import { jsonChunks, sendLarge } from '../../plugins/platform/json-reply.js'
import { collect, giveWay } from '../../plugins/platform/slices.js'

export interface Answer {
  status?: number
  /** All that the `simple` format says. */
  simple: string
  fields: object
}

/** Characters that XML cannot hold in any form are dropped. */
const escaped = (text: string) =>
  text
    .replace(/[^\t\n\r -\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu, '')
    .replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`)

async function* elements(fields: object): AsyncGenerator<string> {
  for (const [name, value] of Object.entries(fields) as [string, object | string | number | undefined][]) {
    await giveWay()
    if (value === undefined) continue
    yield `<${name}>`
    if (typeof value === 'object') yield* elements(value)
    else yield escaped(String(value))
    yield `</${name}>`
  }
}

async function* xmlOf(fields: object): AsyncGenerator<string> {
  let text = '<?xml version="1.0" encoding="UTF-8"?>\n<root>'
  for await (const piece of elements(fields)) {
    if ((text += piece).length < 2 ** 18) continue
    yield text
    text = ''
  }
  yield `${text}</root>\n`
}

/** The form's parameters win over the query's, as in PHP. */
export const parametersOf = ({ query, body }: FastifyRequest): Record<string, unknown> => ({
  ...(query as object),
  ...(typeof body === 'object' && body),
})

async function* textOf(text: string): AsyncGenerator<string> {
  yield text
}

function written({ status = 200, simple, fields }: Answer, request: FastifyRequest, reply: FastifyReply) {
  const { format = 'xml' } = parametersOf(request)
  const type = format === 'json' ? 'application/json' : format === 'xml' ? 'application/xml' : 'text/plain'
  reply.code(status).type(`${type}; charset=utf-8`)
  return format === 'json' ? jsonChunks(fields) : format === 'xml' ? xmlOf(fields) : textOf(simple)
}

export const sendAnswer = (answer: Answer, request: FastifyRequest, reply: FastifyReply) =>
  sendLarge(reply, written(answer, request, reply))

export const wholeAnswer = async (answer: Answer, request: FastifyRequest, reply: FastifyReply) =>
  (await collect(written(answer, request, reply))).join('')
