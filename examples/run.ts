import { existsSync } from 'node:fs'
import type { MongoOptions } from 'waypost/mongo'

/** What each example's `app.ts` exports to be run: it listens, and gives a way to stop. */
export type Start = (database: MongoOptions, port: number) => Promise<{ close(): PromiseLike<unknown> }>

const name = process.argv[2] ?? ''
const file = new URL(`./${name}/app.js`, import.meta.url)
if (!/^[a-z]+$/.test(name) || !existsSync(file)) {
  console.error(
    'Usage: npm run example -- <calculator | books | shop | tickets | greeting | players | orders>',
  )
  process.exit(2)
}

const { PORT = '3000', MONGODB_URL, MONGOD_PATH, DATA_DIR = './data' } = process.env
const { start } = (await import(file.href)) as { start: Start }
const running = await start(
  { url: MONGODB_URL, database: name, dataDir: `${DATA_DIR}/examples/${name}`, mongodPath: MONGOD_PATH },
  Number(PORT),
)
console.log(`The ${name} example is listening on http://127.0.0.1:${PORT}; see examples/${name}/README.md`)
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void running.close())
