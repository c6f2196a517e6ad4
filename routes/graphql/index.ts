import type { FastifyPluginAsync } from 'fastify'
import graphql from '../../plugins/platform/graphql/index.js'
import { check } from '../../plugins/platform/validation.js'
import { type LinkAddress, LinkChange, LinkQuery, NewLink } from '../../schemas/links.js'
import { PageQuery } from '../../schemas/primitives.js'
import { type LinkGroup, StatsQuery } from '../../schemas/visits.js'
import { schema } from './schema.js'

type Subject = LinkGroup & { code?: string }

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
      links: (args, { caller }) => catalogue.list(caller, check(LinkQuery, args)),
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
