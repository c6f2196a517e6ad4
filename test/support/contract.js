import assert from 'node:assert'
import { Ajv2020 } from 'ajv/dist/2020.js'
import addFormats from 'ajv-formats'
import { inlined } from './references.js'

const ajv = addFormats(new Ajv2020({ strict: false }))
const known = new WeakMap()

/** Fixed segments before parameters, as the router takes them. */
const precedence = (path) => path.replace(/[^/]+/g, (segment) => (segment.startsWith('{') ? 'b' : 'a'))
const OUTSIDE_THE_DOCUMENT = '-/|v1/|rest/|graphql$|yourls-api|robots|favicon|\\.well-known/'
const patternOf = (path) =>
  new RegExp(
    path === '/{code}' ? `^/(?!${OUTSIDE_THE_DOCUMENT}).+$` : `^${path.replace(/\{\w+\}/g, '[^/]+')}$`,
  )

/** Throws unless the OpenAPI document describes this reply. */
export function checkReply(document, method, url, { status, headers, body }) {
  const operations =
    known.get(document) ??
    Object.entries(inlined(document).paths)
      .sort(([a], [b]) => (precedence(a) > precedence(b) ? 1 : -1))
      .map(([path, methods]) => ({ methods, pattern: patternOf(path) }))
  known.set(document, operations)
  const path = url.split('?')[0]
  const operation = operations.find(
    ({ pattern, methods }) => pattern.test(path) && methods[method.toLowerCase()],
  )?.methods[method.toLowerCase()]
  const type = headers['content-type']?.split(';')[0]
  if (method === 'HEAD' || (status >= 400 && type === 'text/html')) return
  if (!operation) {
    // The other interfaces have their own descriptions; anything else can only be an error.
    if (/^\/v1\//.test(path) && method !== 'OPTIONS')
      assert(status >= 400, `${method} ${path} is not documented`)
    return
  }
  const response = operation.responses[status] ?? (status >= 400 ? operation.responses.default : undefined)
  assert(response, `${method} ${path} does not document ${status}`)
  if (!type) return
  const schema = response.content?.[type]?.schema
  assert(schema, `${method} ${path} does not document ${type} for ${status}`)
  if (type === 'application/json')
    assert(ajv.validate(schema, body), `${method} ${path} ${status}: ${ajv.errorsText()}`)
}
