import type { FastifyReply, FastifyRequest } from 'fastify'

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

function elements(fields: object): string {
  const element = ([name, value]: [string, object | string | number | undefined]) =>
    value === undefined
      ? ''
      : `<${name}>${typeof value === 'object' ? elements(value) : escaped(String(value))}</${name}>`
  return Object.entries(fields).map(element).join('')
}

/** The form's parameters win over the query's, as in PHP. */
export const parametersOf = ({ query, body }: FastifyRequest): Record<string, unknown> => ({
  ...(query as object),
  ...(typeof body === 'object' && body),
})

export function written(
  { status = 200, simple, fields }: Answer,
  request: FastifyRequest,
  reply: FastifyReply,
): string {
  const { format = 'xml' } = parametersOf(request)
  const type = format === 'json' ? 'application/json' : format === 'xml' ? 'application/xml' : 'text/plain'
  reply.code(status).type(`${type}; charset=utf-8`)
  if (format === 'json') return JSON.stringify(fields)
  return format === 'xml'
    ? `<?xml version="1.0" encoding="UTF-8"?>\n<root>${elements(fields)}</root>\n`
    : simple
}
