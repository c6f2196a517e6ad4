import type { FastifyPluginAsync, FastifyRequest } from 'fastify'
import graphql from '../../plugins/platform/graphql/index.js'
import { InvalidParameterError } from '../../plugins/platform/status-pages/errors.js'
import { check } from '../../plugins/platform/validation.js'
import { type Link, type LinkAddress, LinkChange, LinkQuery, NewLink } from '../../schemas/links.js'
import { PageQuery } from '../../schemas/primitives.js'
import { type LinkGroup, StatsQuery } from '../../schemas/visits.js'
import { schema } from './schema.js'

type Subject = LinkGroup & { code?: string }

const MAX_HELD_CHARACTERS = 32_000_000
const held = new WeakMap<FastifyRequest, number>()

/** graphql needs a page whole before it picks the fields that were asked for. */
async function heldPage(
  { items, nextCursor }: { items: AsyncIterable<Link>; nextCursor: string | null },
  request: FastifyRequest,
) {
  const links: Link[] = []
  for await (const link of items) {
    const size = (held.get(request) ?? 0) + link.url.length + 4 * JSON.stringify(link.rules).length
    if (size > MAX_HELD_CHARACTERS)
      throw new InvalidParameterError('limit', 'must be lower for links of this size')
    held.set(request, size)
    links.push(link)
  }
  return { items: links, nextCursor }
}

const routes: FastifyPluginAsync = async (app) => {
  const { users, links, catalogue, domains, stats } = app
  await app.register(graphql, {
    schema,
    playground: '/-/graphiql',
    lists: ['links', 'tags', 'domains', 'visits'],
    costs: { stats: 5000 },
    queries: {
      me: (_args, { caller }) => users.me(caller),
      link: (address: LinkAddress, { caller }) => links.get(caller, address),
      links: async (args, request) =>
        heldPage(await catalogue.streamList(request.caller, check(LinkQuery, args)), request),
      tags: (args, { caller }) => catalogue.tags(caller, check(PageQuery, args)),
      domains: (args, { caller }) => domains.list(caller, check(PageQuery, args)),
      stats({ code, ...args }: Subject, { caller }) {
        const query = { ...args, ...check(StatsQuery, args) }
        return code === undefined
          ? stats.ofGroup(caller, query)
          : stats.ofLink(caller, { ...args, code }, query)
      },
      visits({ code, ...args }: Subject, { caller }) {
        const query = { ...args, ...check(PageQuery, args) }
        return code === undefined
          ? stats.visitsOfGroup(caller, query)
          : stats.visitsOfLink(caller, { ...args, code }, query)
      },
    },
    mutations: {
      createLink: ({ input }: { input: unknown }, { caller }) => links.create(caller, check(NewLink, input)),
      updateLink: (args: LinkAddress & { input: unknown }, { caller }) =>
        links.update(caller, args, check(LinkChange, args.input)),
      deleteLink: (address: LinkAddress, { caller }) => links.remove(caller, address).then(() => true),
    },
  })
}

export default routes
