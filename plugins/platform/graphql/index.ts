import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { type Static, Type } from '@sinclair/typebox'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { getOperationAST, GraphQLError, OperationTypeNode, parse } from 'graphql'
import mercurius from 'mercurius'
import { Nullable } from '../../../schemas/primitives.js'
import { sendJson } from '../json-reply.js'
import type { RouteAuth } from '../jwt/index.js'
import { giveWay } from '../slices.js'
import { HttpError, InvalidParameterError, MethodNotAllowedError } from '../status-pages/errors.js'
import { prefers, prefersHtml } from '../status-pages/page-files.js'
import { checkLimits, MAX_TOKENS, type Pricing } from './limits.js'
import { checkOverlaps } from './overlaps.js'
import { paceFields, type Weight } from './pacing.js'
import playground from './playground.js'

/** A top-level field. Its arguments are as the GraphQL schema has checked them. */
export type Resolver = (args: never, request: FastifyRequest) => unknown

export interface GraphqlOptions extends Pricing {
  schema: string
  queries: Record<string, Resolver>
  mutations?: Record<string, Resolver>
  auth?: RouteAuth
  /** Where to serve GraphiQL. */
  playground?: string
}

const PATH = '/graphql'
const MAX_ERRORS = 100
const OWN_TYPE = 'application/graphql-response+json'
const Values = Nullable(Type.Object({}, { additionalProperties: true }))
const Operation = Type.Object({
  query: Type.String(),
  operationName: Type.Optional(Nullable(Type.String())),
  variables: Type.Optional(Values),
  extensions: Type.Optional(Values),
})
const InQuery = Type.Object({
  query: Type.String(),
  operationName: Type.Optional(Type.String()),
  variables: Type.Optional(Type.String()),
})
const response = {
  200: Type.Object({
    data: Type.Optional(Type.Unknown()),
    errors: Type.Optional(Type.Array(Type.Unknown())),
  }),
}

function shown(error: HttpError, place?: GraphQLError) {
  const { message, statusCode, code, reason, params, errors, requestId } = error.toJSON()
  return {
    message,
    locations: place?.locations,
    path: place?.path,
    extensions: { code, statusCode, reason, params, errors, requestId },
  }
}

function parseVariables(text = '{}'): object {
  try {
    const variables: unknown = JSON.parse(text)
    if (typeof variables === 'object') return variables ?? {}
  } catch {
    // Refused below.
  }
  throw new InvalidParameterError('variables', 'must be a JSON object')
}

/** What was wrong with the operation itself, before anything ran. */
function requestErrors(error: unknown): GraphQLError[] | undefined {
  if (error instanceof GraphQLError) return [error]
  const inner = error instanceof Error && 'errors' in error ? error.errors : undefined
  return Array.isArray(inner) && inner.every((item) => item instanceof GraphQLError) ? inner : undefined
}

/** GraphQL over HTTP, with limits, and with errors told as the status pages tell them. */
const graphql: FastifyPluginAsyncTypebox<GraphqlOptions> = async (app, options) => {
  if (!app.hasDecorator('statusPages'))
    throw new Error("The plugin 'graphql' needs 'statusPages': register that first")
  const runs = new WeakMap<object, Weight & { request: FastifyRequest }>()
  function runOf(context: object) {
    const found = runs.get(context)
    if (!found) throw new Error('A resolver ran outside a request')
    return found
  }
  const bound = (resolvers: Record<string, Resolver>) =>
    Object.fromEntries(
      Object.entries(resolvers).map(([name, resolve]) => [
        name,
        (_parent: unknown, args: object, context: object) => {
          const { request } = runOf(context)
          // An argument that is null counts as one that was left out.
          return resolve(
            Object.fromEntries(Object.entries(args).filter(([, value]) => value !== null)) as never,
            request,
          )
        },
      ]),
    )
  await app.register(mercurius, {
    schema: options.schema,
    resolvers: {
      Query: bound(options.queries),
      ...(options.mutations && { Mutation: bound(options.mutations) }),
    },
    routes: false,
    // It would keep a thousand queries, of up to a megabyte each.
    cache: false,
    errorFormatter: (execution) => ({ statusCode: 200, response: execution }),
  })
  paceFields(app.graphql.schema, runOf)
  app.statusPages.add(app, {
    statuses: { default: (error) => ({ ...error.toJSON(), errors: [shown(error)] }) },
  })

  async function run(
    { query, ...rest }: Static<typeof Operation>,
    request: FastifyRequest,
    reply: FastifyReply,
  ) {
    const name = rest.operationName ?? undefined
    const variables = { ...rest.variables }
    const ownType = prefers(request.headers.accept, OWN_TYPE, 'application/json')
    const refusal = (error: GraphQLError) => shown(HttpError.forStatus(400, error.message), error)
    try {
      const document = parse(query, { maxTokens: MAX_TOKENS })
      if (
        request.method !== 'POST' &&
        getOperationAST(document, name)?.operation === OperationTypeNode.MUTATION
      ) {
        throw new MethodNotAllowedError('a mutation by GET', ['POST'])
      }
      checkLimits(document, name, variables, options)
      checkOverlaps(document)
      await giveWay()
      const context = {}
      runs.set(context, { request, values: 0, characters: 0 })
      const { data, errors } = await app.graphql(query, context, variables, name)
      const told = errors
        ?.slice(0, MAX_ERRORS)
        .map((error) =>
          error.path ? shown(app.statusPages.describe(error.originalError, request), error) : refusal(error),
        )
      return sendJson(reply, { data, errors: told }, ownType ? OWN_TYPE : undefined)
    } catch (error) {
      const errors = requestErrors(error)
      if (!errors) throw error
      // Clients that ask for plain JSON expect a 200 for any well-formed request.
      reply.code(ownType ? 400 : 200).type(`${ownType ? OWN_TYPE : 'application/json'}; charset=utf-8`)
      return { errors: errors.map(refusal) }
    }
  }

  const config = { auth: options.auth, atOnce: 2 }
  const onlyReads = ({ body }: FastifyRequest) =>
    !(body as Static<typeof Operation>).query.includes('mutation')
  app.post(
    PATH,
    {
      config: { ...config, creates: true, onlyReads },
      bodyLimit: 2 ** 20,
      schema: { body: Operation, response },
    },
    (request, reply) => run(request.body, request, reply),
  )
  // Before anyone is asked to sign in, since the playground is open to all.
  app.addHook('onRequest', async ({ method, url, headers }, reply) => {
    if (options.playground && method === 'GET' && url.endsWith(PATH) && prefersHtml(headers.accept))
      return reply.redirect(`.${options.playground}`)
  })
  app.get(PATH, { config, schema: { querystring: InQuery, response } }, (request, reply) =>
    run({ ...request.query, variables: parseVariables(request.query.variables) }, request, reply),
  )
  if (options.playground) await app.register(playground, { path: options.playground, endpoint: PATH })
}

export default graphql
