export { type Database, default, type MongoOptions } from '../plugins/platform/mongo/index.js'
export type { Migration } from '../plugins/platform/mongo/migrations.js'
export { createRepository, type Repository, type Stored } from '../plugins/platform/mongo/repository.js'
export { outageGuard } from '../plugins/platform/mongo/outage-guard.js'
