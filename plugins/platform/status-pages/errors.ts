import { STATUS_CODES } from 'node:http'
import type { ErrorBody } from '../../../schemas/primitives.js'
import { type Because, type Params, why, type Why } from '../../../schemas/reasons.js'

type FieldError = NonNullable<ErrorBody['errors']>[number]

interface Details {
  errors?: (Omit<FieldError, keyof Why> & Partial<Why>)[]
  headers?: Record<string, string>
  /** Names a page of its own, such as `410-taken-down`. Where there is none, that of its status is shown. */
  page?: string
}

const USUAL_CODES: Record<number, string> = {
  413: 'too-large',
  429: 'rate-limited',
  431: 'headers-too-large',
  500: 'internal',
  503: 'unavailable',
}

/** An expected error: it knows its status and stable code, and its message is safe to show. */
export class HttpError extends Error {
  readonly errors: FieldError[] | undefined
  readonly headers: Record<string, string>
  readonly page: string | undefined
  requestId?: string
  /** For an error that names no field, and has more to say than its code. */
  private ownReason?: Why

  constructor(
    readonly statusCode: number,
    readonly code: string,
    message: string,
    details: Details = {},
  ) {
    // Nobody reads an expected error's stack, and taking it is most of the cost of a 404.
    const limit = Error.stackTraceLimit
    Error.stackTraceLimit = 0
    super(message)
    Error.stackTraceLimit = limit
    const reason = code === 'invalid-parameter' ? 'invalid' : code
    this.errors = details.errors?.map((error) => ({ reason, params: {}, ...error }))
    this.headers = details.headers ?? {}
    this.page = details.page
  }

  static forStatus(status: number, message?: string, details?: Details): HttpError {
    const phrase = STATUS_CODES[status] ?? 'Error'
    const code = USUAL_CODES[status] ?? phrase.toLowerCase().replaceAll(' ', '-')
    return new HttpError(status, code, message ?? phrase, details)
  }

  /** Gives the error a reason other than its code. */
  because(...reason: Because): this {
    const [first] = this.errors ?? []
    if (first) Object.assign(first, why(...reason))
    else this.ownReason = why(...reason)
    return this
  }

  /** As a list of what failed has it. */
  toItem(): Why & { code: string; message: string } {
    const { code, message } = this
    const { reason = code, params = {} } = this.errors?.[0] ?? this.ownReason ?? {}
    return { code, message, reason, params }
  }

  toJSON(): ErrorBody {
    const { statusCode, code, message, errors, requestId } = this
    const error = STATUS_CODES[statusCode] ?? 'Error'
    return { statusCode, code, error, message, ...this.ownReason, errors, requestId }
  }
}

export class MissingParameterError extends HttpError {
  constructor(readonly field: string) {
    super(400, 'missing-parameter', `The '${field}' parameter is missing`, {
      errors: [{ field, message: 'is required', ...why('required') }],
    })
  }
}

export class InvalidParameterError extends HttpError {
  /** `problem` continues a sentence: "must be a whole number". */
  constructor(
    readonly field: string,
    problem: string,
    code = 'invalid-parameter',
  ) {
    super(400, code, `The '${field}' parameter is invalid: it ${problem}`, {
      errors: [{ field, message: problem }],
    })
  }

  /** The same about a field of an object. */
  within(parent: string): InvalidParameterError {
    const [{ message = '', reason, params } = {}] = this.errors ?? []
    const error = new InvalidParameterError(`${parent}.${this.field}`, message, this.code)
    Object.assign(error.errors?.[0] ?? {}, { reason, params })
    return error
  }
}

export class UnauthorizedError extends HttpError {
  constructor(message: string, challenge: string) {
    super(401, 'unauthorized', message, { headers: { 'www-authenticate': challenge } })
  }
}

export class ForbiddenError extends HttpError {
  constructor(message: string) {
    super(403, 'forbidden', message)
  }
}

export class NotFoundError extends HttpError {
  constructor(message: string) {
    super(404, 'not-found', message)
  }
}

export class MethodNotAllowedError extends HttpError {
  constructor(method: string, allowed: string[]) {
    const allow = allowed.join(', ')
    super(405, 'method-not-allowed', `This address does not take ${method}; use ${allow}`, {
      headers: { allow },
    })
  }
}

export class ConflictError extends HttpError {
  constructor(code: string, field: string, message: string) {
    super(409, code, message, { errors: [{ field, message: 'is taken' }] })
  }

  /** Says what has taken it, for a caller who may know. */
  naming(holder: Params): this {
    for (const error of this.errors ?? []) error.params = holder
    return this
  }
}

export class BusinessRuleError extends HttpError {
  constructor(code: string, message: string, details?: Details) {
    super(412, code, message, details)
  }
}

export class TooLargeError extends HttpError {
  constructor(message: string) {
    super(413, 'too-large', message)
  }
}

export class RateLimitedError extends HttpError {
  constructor(message: string, seconds: number) {
    super(429, 'rate-limited', `${message}; try again in ${seconds} s`, {
      headers: { 'retry-after': String(seconds) },
    })
    this.because('wait', { seconds })
  }
}

export class UnavailableError extends HttpError {
  constructor(message: string) {
    super(503, 'unavailable', `${message}; try again shortly`, { headers: { 'retry-after': '5' } })
  }
}
