import { STATUS_CODES } from 'node:http'
import type { StatusHandler } from '../../plugins/platform/status-pages/index.js'
import { HttpError } from '../../plugins/platform/status-pages/errors.js'

/** An error that is already in Shlink's words. */
export class Problem extends HttpError {
  constructor(
    status: number,
    type: string,
    message: string,
    readonly extra: object = {},
  ) {
    super(status, type, message)
  }
}

const FIELDS = new Map(
  Object.entries({
    url: 'longUrl',
    code: 'customSlug',
    startsAt: 'validSince',
    expiresAt: 'validUntil',
    rules: 'redirectRules',
    q: 'searchTerm',
    host: 'domain',
    rootUrl: 'baseUrlRedirect',
    notFoundUrl: 'invalidShortUrlRedirect',
  }),
)

/** For `.catch`: says which kind of thing was not found. */
export const missing =
  (type: string, extra: object) =>
  (error: unknown): never => {
    throw error instanceof HttpError && error.code === 'not-found'
      ? new Problem(404, type, error.message, extra)
      : error
  }

function asProblem(error: HttpError, hasCredentials: boolean): Problem {
  if (error instanceof Problem) return error
  const { statusCode: status, code, message, errors } = error
  if (status === 401) {
    return hasCredentials
      ? new Problem(401, 'invalid-api-key', message)
      : new Problem(401, 'missing-authentication', message, { expectedHeaders: ['X-Api-Key'] })
  }
  if (!errors)
    return new Problem(status, status === 400 ? 'malformed-request-body' : code, message, {
      requestId: error.requestId,
    })
  const invalidElements = errors
    .map(({ field }) => field.split('.')[0] ?? '')
    .map((field) => FIELDS.get(field) ?? field)
  const [{ field = '', message: problem = '' } = {}] = errors
  const detail = FIELDS.has(field) ? `The '${FIELDS.get(field)}' parameter ${problem}` : message
  return new Problem(400, 'invalid-data', detail, { invalidElements })
}

export const sendProblem: StatusHandler = (error, { headers }, reply) => {
  const {
    statusCode: status,
    code,
    message,
    extra,
  } = asProblem(error, Boolean(headers['x-api-key'] ?? headers.authorization))
  reply.code(status).type('application/problem+json')
  return JSON.stringify({
    ...extra,
    type: `https://shlink.io/api/error/${code}`,
    title: STATUS_CODES[status],
    detail: message,
    status,
  })
}
