import swagger, { type SwaggerTransform } from '@fastify/swagger'
import fp from 'fastify-plugin'
import { ErrorBody } from '../../schemas/primitives.js'
import { version } from './package-path.js'

export interface DocumentOptions {
  /** Schemas to name. Wherever one of them stands in the document, a reference to it does. */
  schemas: Record<string, object>
  examples: Record<string, unknown>
  webhooks: Record<string, object>
}

type Node = Record<string, unknown>

/** The same for a schema whether or not it may be null, and whatever is said about it. */
const shapeOf = ({ properties, required, additionalProperties }: Node) =>
  properties && JSON.stringify([properties, required, additionalProperties], inOrder)
const inOrder = (_name: string, value: unknown) =>
  value && typeof value === 'object' && !Array.isArray(value)
    ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
    : value

function withNames(document: Node, { schemas, examples, webhooks }: DocumentOptions): Node {
  const names = new Map(
    Object.entries(schemas)
      .reverse()
      .map(([name, schema]) => [shapeOf(schema as Node), name]),
  )
  const used: Node = {}
  const inside = (node: Node) =>
    Object.fromEntries(Object.entries(node).map(([key, value]) => [key, referred(value)]))
  function referred(value: unknown): unknown {
    if (Array.isArray(value)) return value.map(referred)
    if (!value || typeof value !== 'object') return value
    const node = value as Node
    // For what is checked elsewhere than by its schema.
    if (node['x-documented-as']) return referred(node['x-documented-as'])
    const name = node.properties && names.get(shapeOf(node))
    if (typeof name !== 'string') return inside(node)
    used[name] ??= {
      ...inside(schemas[name] as Node),
      title: name,
      ...(name in examples && { examples: [examples[name]] }),
    }
    const reference = { $ref: `#/components/schemas/${name}` }
    return [node.type].flat().includes('null') ? { anyOf: [reference, { type: 'null' }] } : reference
  }
  // One route serves both methods, and each needs an id of its own.
  for (const path of Object.values(document.paths as Record<string, { head?: Node }>))
    if (path.head) path.head = { ...path.head, operationId: `${String(path.head.operationId)}Head` }
  const parts = inside({ paths: document.paths, webhooks })
  return {
    ...document,
    ...parts,
    components: { ...(document.components as Node), schemas: inOrder('', used) },
  }
}

export default fp<DocumentOptions>(async (app, options) => {
  const credentials: Record<string, string[]>[] = [{ token: [] }, { key: [] }]
  const info = {
    title: 'Waypost',
    version,
    description: 'A self-hosted link shortener.',
    license: { name: 'MIT', identifier: 'MIT' },
  }

  const swaggerTransform: SwaggerTransform = ({ schema = {}, url, route, ...made }) => {
    // A host app's own @fastify/swagger hears of every route below it, and asks too.
    const isOwnDocument = 'openapiObject' in made && made.openapiObject.info === info
    if (!isOwnDocument) return { url, schema: { hide: true } }
    const auth = route.config?.auth
    const security = auth === false ? [] : auth?.optional ? [...credentials, {}] : credentials
    const response = { ...(schema.response as object), default: ErrorBody }
    return {
      url: url.slice(app.prefix.length).replace(/\*$/, ':code'),
      // Routes that other plugins declare have no tags.
      schema: { ...schema, security, response, hide: schema.hide ?? !schema.tags },
    }
  }
  app.addHook('onRoute', (route) => {
    route.config = Object.assign(route.config ?? {}, { swaggerTransform })
  })

  await app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info,
      servers: [{ url: app.site.path || '/' }],
      components: {
        securitySchemes: {
          token: { type: 'http', scheme: 'bearer', description: 'A token from /login, or an API key' },
          key: { type: 'apiKey', in: 'header', name: 'X-Api-Key' },
        },
      },
    },
    transformObject: (made) => withNames((made as { openapiObject: Node }).openapiObject, options),
  })
})
