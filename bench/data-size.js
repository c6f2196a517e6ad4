import { ObjectId } from 'mongodb'
import { BatchWriter, subjectOf } from '../dist/plugins/features/visits/capture/batch.js'
import { createLedger } from '../dist/plugins/features/visits/fold/ledger.js'
import { writeCursor } from '../dist/plugins/platform/cursor.js'
import { eventually } from '../test/support/service.js'
import { addLinks, expectOk, median, round, startWaypost, timed } from './setting.js'
import { codeOf, REFERRERS, skewed, USER_AGENTS } from './visitors.js'

const COUNTRIES = ['US', 'DE', 'IN', 'BR', 'GB', 'FR', 'JP', 'NG']
const DAYS = 30
const VISITS_A_LINK = 10

/** Stores a month of visits as the service's own batches, for it to sum. They fall on `visited` links, skewed. */
async function addVisits(db, admin, count, visited) {
  const keys = Array.from({ length: visited }, (_, index) => `/${codeOf(index)}`)
  const found = await db
    .collection('links')
    .find({ key: { $in: keys } })
    .toArray()
  const byKey = new Map(
    found.map(({ _id, owner, key }) => [key, subjectOf(_id.toHexString(), owner.toHexString(), key)]),
  )
  const subjects = keys.map((key) => byKey.get(key))
  const ledger = createLedger(db)
  const pick = (list) => list[skewed(list.length)]
  for (let done = 0; done < count;) {
    const writer = new BatchWriter()
    for (; done < count && writer.visits < 20_000; done++) {
      const at = Math.round(Date.now() - (1 - done / count) * DAYS * 86_400_000)
      writer.add(at, pick(subjects), {
        agent: pick(USER_AGENTS),
        referrer: pick(REFERRERS),
        country: pick(COUNTRIES),
      })
    }
    await ledger.store({ id: new ObjectId(), visits: writer.visits, data: writer.takeLine() })
  }
  await eventually(async () => (await admin.get('/v1/stats')).status === 200, 3_600_000)
}

async function measure(db, admin, links) {
  const paths = {}
  for (const [sort, field] of [
    ['-createdAt', 'createdAt'],
    ['-visits', 'total'],
  ]) {
    const [deep] = await db
      .collection('links')
      .find({}, { sort: { [field]: -1, _id: -1 }, skip: links * 0.9, limit: 1 })
      .toArray()
    paths[`list by ${field}, first page`] = `/v1/links?sort=${sort}`
    paths[`list by ${field}, 90% deep`] =
      `/v1/links?sort=${sort}&cursor=${writeCursor([sort, Number(deep[field]), deep._id])}`
  }
  Object.assign(paths, {
    'statistics, busiest link': `/v1/links/${codeOf(0)}/stats`,
    'statistics, 100th link': `/v1/links/${codeOf(99)}/stats`,
    'statistics, account': '/v1/stats?timezone=Asia/Kathmandu',
    'statistics, tag': '/v1/stats?tag=tag0',
    'q that finds nothing': '/v1/links?q=nowhere-to-be-found',
  })
  const times = {}
  for (const [name, path] of Object.entries(paths)) {
    const isSearch = path.includes('q=')
    const runs = []
    for (let run = 0; run < (isSearch ? 3 : 41); run++)
      runs.push(await timed(() => (isSearch ? admin.get(path) : expectOk(admin.get(path)))))
    times[name] = median(runs) * 1000
  }
  return times
}

export async function sizes(t, { urls, links }) {
  const { service, headers } = await startWaypost(t)
  const admin = service.anyone.with(headers)
  const { db } = service
  const results = []
  for (const [from, to] of [
    [0, links / 10],
    [links / 10, links],
  ]) {
    await addLinks(admin, from, to, urls)
    await addVisits(db, admin, (to - from) * VISITS_A_LINK, to / 100)
    // The first pass only warms the service up, which would otherwise flatter the larger size.
    for (let pass = 0; pass < (from === 0 ? 3 : 1); pass++) await measure(db, admin, to)
    results.push(await measure(db, admin, to))
  }
  const [small, large] = results
  console.log(
    `\nData size: ${links / 10} and ${links} links, with ${VISITS_A_LINK} times as many visits over ${DAYS} days`,
  )
  console.table(
    Object.fromEntries(
      Object.keys(small).map((name) => [
        name,
        {
          'small ms': round(small[name], 1),
          'large ms': round(large[name], 1),
          ratio: round(large[name] / small[name]),
        },
      ]),
    ),
  )

  await db.admin().command({ fsync: 1 })
  const rows = {}
  for (const name of ['links', 'visits', 'rollups']) {
    const { count, size, storageSize, totalIndexSize } = await db.command({ collStats: name })
    const each = (bytes) => round(bytes / (name === 'visits' ? links * VISITS_A_LINK : count), 0)
    rows[{ links: 'a link', visits: 'a single visit', rollups: "a link's day" }[name]] = {
      bytes: each(size),
      'on disk': each(storageSize),
      'index on disk': each(totalIndexSize),
    }
  }
  console.table(rows)
}
