export { default, type GraphqlOptions } from '../plugins/platform/graphql/index.js'
