import fastifyMongodb from '@fastify/mongodb'
import type { FastifyInstance } from 'fastify'
import { type Db, MongoClient, MongoError } from 'mongodb'
import { defineService, StartupError } from '../service.js'
import { mapError } from '../status-pages/index.js'
import { isOutage } from './driver-errors.js'
import { startEmbedded } from './embedded.js'
import { migrate, type Migration } from './migrations.js'
import { databaseAway, type Reachability, watchReachability } from './reachability.js'

export interface MongoOptions {
  /** Without one, a `mongod` is run under `dataDir`. */
  url?: string
  /** Used unless the URL names one. */
  database: string
  dataDir?: string
  mongodPath?: string
  migrations?: Migration[]
}

export interface Database extends Reachability {
  db: Db
  /** Whether the server is a mongos router. */
  sharded: boolean
}

declare module 'fastify' {
  interface FastifyInstance {
    database: Database
  }
}

async function connect(url: string): Promise<MongoClient> {
  let client: MongoClient | undefined
  try {
    // A write is acknowledged once it would survive a crash or an election, unless the URL says otherwise.
    const durable = /[?&](w|journal)=/i.test(url)
      ? {}
      : { writeConcern: { w: 'majority', journal: true } as const }
    client = new MongoClient(url, {
      ...durable,
      ignoreUndefined: true,
      serverSelectionTimeoutMS: 5000,
      heartbeatFrequencyMS: 2000,
      connectTimeoutMS: 5000,
    })
    return await client.connect()
  } catch (error) {
    await client?.close()
    // The driver's complaints about a malformed URL can quote it, password and all.
    const reason =
      client && error instanceof Error
        ? `${client.options.hosts.join(', ')}: ${error.message}`
        : 'the URL is malformed'
    throw new StartupError(`Cannot connect to MongoDB at MONGODB_URL (${reason})`)
  }
}

async function open(app: FastifyInstance, options: MongoOptions): Promise<Database> {
  let url = options.url
  if (!url) {
    const { dataDir = './data', mongodPath } = options
    const embedded = await startEmbedded({ dataDir, mongodPath, warn: (message) => app.log.warn(message) })
    app.addHook('onClose', () => embedded.stop())
    url = embedded.url
  }
  const client = await connect(url)
  app.addHook('onClose', () => client.close())

  const database = /^[^/]+\/\/[^/]+\/[^?]/.test(url) ? client.options.dbName : options.database
  // Inside an app that has its own connection, this one goes beside it under a name.
  await app.register(fastifyMongodb, {
    client,
    database,
    name: app.hasDecorator('mongo') ? database : undefined,
  })
  if (options.migrations) await migrate(client.db(database), options.migrations)

  if (app.hasDecorator('statusPages')) {
    app.statusPages.add(app, {
      errors: [mapError(MongoError, (error) => (isOutage(error) ? databaseAway() : undefined))],
    })
  }
  const db = client.db(database)
  return { db, sharded: (await db.command({ hello: 1 })).msg === 'isdbgrid', ...watchReachability(app, db) }
}

export default defineService('database', [], open)
