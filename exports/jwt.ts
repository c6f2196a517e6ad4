export { default, type JwtOptions, type RouteAuth } from '../plugins/platform/jwt/index.js'
export {
  type Credential,
  defineProvider,
  type JwtProvider,
  type KeyProvider,
} from '../plugins/platform/jwt/providers.js'
