import type { FastifyInstance } from 'fastify'
import fp from 'fastify-plugin'
import events from '../platform/events.js'
import mongo, { type MongoOptions } from '../platform/mongo/index.js'
import { packagePath } from '../platform/package-path.js'
import passwords from '../platform/passwords.js'
import settings, { type Env } from '../platform/settings.js'
import site from '../platform/site.js'
import statusPages from '../platform/status-pages/index.js'
import people from './accounts/people.js'
import factors from './accounts/factors/index.js'
import proofs from './accounts/factors/proofs.js'
import sessionList from './accounts/session-list.js'
import audit from './audit/index.js'
import keys from './accounts/keys.js'
import recovery from './accounts/recovery.js'
import linkStore from './links/store.js'
import { refuseUnfinishedRestore } from './operations/backup/occupancy.js'
import { migrations } from './operations/migrations/index.js'
import { access, members, users } from './questions.js'

interface Options extends Pick<MongoOptions, 'opensLater'> {
  env?: Env
  /** Only connect, and take the database as it is. */
  forRestore?: boolean
}

/** Enough to reach the database and manage accounts, as the command line does. */
export const foundation = fp(async (app: FastifyInstance, { env, forRestore, opensLater }: Options) => {
  await app.register(settings, { env })
  const { development, mongodbUrl, dataDir, mongodPath, defaultLanguage } = app.settings
  await app.register(statusPages, {
    files: packagePath('public/errors/#.html'),
    showDetails: development,
    defaultLanguage,
  })
  await app.register(mongo, {
    url: mongodbUrl,
    database: 'waypost',
    dataDir,
    mongodPath,
    primaryReads: true,
    opensLater,
    // Whatever LOG_LEVEL is, an operator who waits for a start must see why.
    onProgress: (progress) => console.error(progress),
    ...(!forRestore && { migrations, beforeUse: refuseUnfinishedRestore }),
  })
  for (const plugin of [
    site,
    events,
    passwords,
    audit,
    people,
    linkStore,
    members,
    access,
    proofs,
    sessionList,
    users,
    factors,
    keys,
    recovery,
  ])
    await app.register(plugin)
})
