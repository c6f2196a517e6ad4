import type { FastifyError, FastifyRequest } from 'fastify'
import { validationError } from '../validation.js'
import { HttpError } from './errors.js'

/** Says what Fastify, its parsers or one of its plugins refused, if that is what this error is. */
export function frameworkError(error: unknown, request: FastifyRequest): HttpError | undefined {
  if (!(error instanceof Error)) return undefined
  const { validation }: Partial<FastifyError> = error
  if (validation) return validationError(validation)

  const code = 'code' in error ? String(error.code) : ''
  switch (code) {
    case 'FST_ERR_BAD_URL':
      return HttpError.forStatus(400, 'The address has broken percent-encoding')
    case 'FST_ERR_MAX_PARAM_LENGTH':
      return HttpError.forStatus(414, 'A part of the address is too long')
    case 'FST_ERR_CTP_BODY_TOO_LARGE':
      return HttpError.forStatus(413, `The body is over the limit of ${request.routeOptions.bodyLimit} bytes`)
    case 'FST_ERR_CTP_INVALID_MEDIA_TYPE':
      return HttpError.forStatus(415, "Send the body with 'Content-Type: application/json'")
  }
  const status = 'statusCode' in error ? Number(error.statusCode) : 500
  return status >= 400 && status < 500 ? HttpError.forStatus(status, error.message) : undefined
}

/** The same for what Node's HTTP parser refuses before there is a request. */
export function connectionError(code: string | undefined, packet: string): HttpError {
  if (code === 'ERR_HTTP_REQUEST_TIMEOUT')
    return HttpError.forStatus(408, 'The request took too long to arrive')
  if (code !== 'HPE_HEADER_OVERFLOW') return HttpError.forStatus(400, 'The request is not valid HTTP')
  return /^[A-Z]+ \/\S{8192}/.test(packet)
    ? HttpError.forStatus(414, 'The address is too long')
    : HttpError.forStatus(431, 'The headers are too large; clearing cookies may help')
}
