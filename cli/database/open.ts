import { existsSync } from 'node:fs'
import type { FastifyInstance } from 'fastify'
import { foundation } from '../../plugins/features/foundation.js'
import { createApp, use } from '../../plugins/platform/compose.js'
import { readSettings } from '../../plugins/platform/settings.js'
import { CommandError } from '../output.js'

/** The embedded database runs for at least as long as the command does. */
export async function withDatabase<T>(
  work: (app: FastifyInstance) => Promise<T>,
  { mayBeNew = false, forRestore = false } = {},
): Promise<T> {
  const { mongodbUrl, dataDir } = readSettings(process.env)
  if (!mongodbUrl && !mayBeNew && !existsSync(dataDir)) {
    throw new CommandError(
      `There is no database in ${dataDir}: run this in the service's folder, or set DATA_DIR or MONGODB_URL`,
    )
  }
  // Through `exit`, so that a half-written file goes, and the embedded database stops unless others use it.
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(130))
  const app = await createApp({ plugins: [use(foundation, { forRestore })] })
  return work(app).finally(() => app.close())
}
