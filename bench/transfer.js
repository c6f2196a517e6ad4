import { createWriteStream } from 'node:fs'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import { scratchFolder } from '../test/support/mongod.js'
import { runCli } from '../test/support/process.js'
import { expectOk, memoryOf, round, startWaypost, timed, withTeardown } from './setting.js'
import { codeOf } from './visitors.js'

export function* csv(rows, urls) {
  yield 'code,url,title,tags,created,clicks\n'
  for (let row = 0; row < rows; row++) {
    yield `${codeOf(row)},"${urls[row % urls.length].replaceAll('"', '""')}",Title ${row},tag${row % 20},${new Date(1.6e12 + row * 60_000).toISOString()},${row % 100}\n`
  }
}

/** The imported documents, inserted plainly into a collection with the same indexes. */
async function plainInsert(db) {
  const documents = await db.collection('links').find().toArray()
  await db
    .collection('copy')
    .createIndexes((await db.collection('links').indexes()).filter(({ name }) => name !== '_id_'))
  return timed(() => db.collection('copy').insertMany(documents))
}

async function move(t, rows, urls, withYardstick) {
  const { service, headers } = await startWaypost(t)
  const admin = service.anyone.with(headers)
  const cwd = scratchFolder()
  await pipeline(csv(rows, urls), createWriteStream(join(cwd, 'in.csv')))
  const env = {
    WAYPOST_URL: service.url,
    WAYPOST_KEY: (await expectOk(admin.post('/v1/keys', { name: 'bench' }))).key,
  }
  const { code } = await expectOk(admin.post('/v1/links', { url: urls[0] }))
  async function run(...args) {
    const { code: exitCode, stdout, stderr } = await runCli(args, env, { cwd })
    if (exitCode !== 0) throw new Error(stdout + stderr)
    return stdout
  }

  const waits = []
  let moving = true
  const visiting = (async () => {
    for (; moving; await sleep(50)) waits.push(await timed(() => service.anyone.get(`/${code}`)))
  })()
  const start = await timed(() => run('--version'))
  const importing = (await timed(() => run('import', 'in.csv'))) - start
  const exporting = (await timed(() => run('export', 'out.ndjson'))) - start
  moving = false
  await visiting
  if ((await service.db.collection('links').countDocuments()) !== rows + 1)
    throw new Error('The import lost rows')
  const p99 = waits.sort((a, b) => a - b)[Math.floor(waits.length * 0.99)]
  return {
    importing,
    exporting,
    megabytes: memoryOf(service.pid),
    p99,
    plain: withYardstick && (await plainInsert(service.db)),
  }
}

export async function transfer(_t, { urls, links }) {
  const small = await withTeardown((t) => move(t, links / 10, urls, true))
  const large = await withTeardown((t) => move(t, links, urls, false))
  const row = ({ importing, exporting, megabytes, p99 }) => ({
    'import s': round(importing, 1),
    'export s': round(exporting, 1),
    'peak MB': megabytes,
    'redirect p99 ms': round(p99 * 1000, 0),
  })
  console.log(
    `\nImport: ${round(small.importing / small.plain)} × a plain insertMany; ten times the rows take ${round(large.importing / small.importing, 1)} × to import, ${round(large.exporting / small.exporting, 1)} × to export`,
  )
  console.table({ [`${links / 10} rows`]: row(small), [`${links} rows`]: row(large) })
}
