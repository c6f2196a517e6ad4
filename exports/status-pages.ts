export {
  default,
  type ErrorMapping,
  mapError,
  serverOptions,
  type StatusHandler,
  type StatusMappings,
  type StatusPagesOptions,
} from '../plugins/platform/status-pages/index.js'
export {
  BusinessRuleError,
  ForbiddenError,
  HttpError,
  InvalidParameterError,
  MissingParameterError,
  NotFoundError,
} from '../plugins/platform/status-pages/errors.js'
