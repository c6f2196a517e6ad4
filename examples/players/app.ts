import type { FastifyPluginAsync } from 'fastify'
import { type AppParts, createApp, use } from 'waypost/app'
import graphql from 'waypost/graphql'
import mongo, { createRepository, type MongoOptions, type Stored } from 'waypost/mongo'
import statusPages from 'waypost/status-pages'
import type { Start } from '../run.js'

interface Player {
  name: string
  team: string
  position: 'GK' | 'DEF' | 'MID' | 'FRW'
}

const schema = `
  enum Position { GK DEF MID FRW }
  type Player { uid: ID!, name: String!, team: String!, position: Position! }
  input PlayerInput { name: String!, team: String!, position: Position! }
  type Query {
    players(team: String, position: Position): [Player!]!
    player(uid: ID!): Player
  }
  type Mutation {
    createPlayer(input: PlayerInput!): Player
    updatePlayer(uid: ID!, input: PlayerInput!): Player
    deletePlayer(uid: ID!): Boolean
  }
`

const show = ({ id, ...player }: Stored<Player>) => ({ uid: id, ...player })

const routes: FastifyPluginAsync = async (app) => {
  const players = createRepository<Player>(app.database.db, 'players', 'player')
  await app.register(graphql, {
    schema,
    playground: '/playground',
    queries: {
      players: async (filter: Partial<Player>) => (await players.list(filter)).map(show),
      player: ({ uid }: { uid: string }) => players.get(uid).then(show),
    },
    mutations: {
      createPlayer: ({ input }: { input: Player }) => players.create(input).then(show),
      updatePlayer: ({ uid, input }: { uid: string; input: Player }) => players.update(uid, input).then(show),
      deletePlayer: ({ uid }: { uid: string }) => players.remove(uid).then(() => true),
    },
  })
}

export const parts = (database: MongoOptions): AppParts => ({
  plugins: [use(statusPages, {}), use(mongo, database)],
  routes: [use(routes, {})],
})

export const start: Start = async (database, port) => {
  const app = await createApp(parts(database))
  await app.listen({ host: '127.0.0.1', port })
  return app
}
