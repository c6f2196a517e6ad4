import fastifyMongodb from '@fastify/mongodb'
import type { FastifyInstance } from 'fastify'
import { type Db, MongoError } from 'mongodb'
import { defineService } from '../service.js'
import { mapError } from '../status-pages/index.js'
import { connect, preferringPrimary } from './connect.js'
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
  /** Hears how far a long migration is. */
  onProgress?(progress: string): void
  /** Read from the primary, whatever the URL prefers. */
  primaryReads?: boolean
  /** Runs before the migrations, and may refuse the start. */
  beforeUse?(db: Db): Promise<unknown>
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

async function open(app: FastifyInstance, options: MongoOptions): Promise<Database> {
  let url = options.url
  if (!url) {
    const { dataDir = './data', mongodPath } = options
    const embedded = await startEmbedded({ dataDir, mongodPath, warn: (message) => app.log.warn(message) })
    app.addHook('onClose', () => embedded.stop())
    url = embedded.url
  }
  if (options.primaryReads && preferringPrimary(url) !== url) {
    app.log.warn("The database URL's readPreference is not followed: every read goes to the primary")
    url = preferringPrimary(url)
  }
  const { client, sharded } = await connect(url)
  app.addHook('onClose', () => client.close())

  const database = /^[^/]+\/\/[^/]+\/[^?]/.test(url) ? client.options.dbName : options.database
  // Inside an app that has its own connection, this one goes beside it under a name.
  await app.register(fastifyMongodb, {
    client,
    database,
    name: app.hasDecorator('mongo') ? database : undefined,
  })
  const db = client.db(database)
  await options.beforeUse?.(db)
  if (options.migrations) await migrate(db, options.migrations, options.onProgress)

  if (app.hasDecorator('statusPages')) {
    app.statusPages.add(app, {
      errors: [mapError(MongoError, (error) => (isOutage(error) ? databaseAway() : undefined))],
    })
  }
  return { db, sharded, ...watchReachability(app, db) }
}

export default defineService('database', [], open)
