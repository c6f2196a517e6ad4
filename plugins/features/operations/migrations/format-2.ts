// History, the trash, search, jobs, workspaces and blocks of visits. It only adds, so instances of format 1 can go on redirecting meanwhile.
import type { Db, Filter, IndexDescription } from 'mongodb'
import type { LinkRecord } from '../../links/record.js'
import { wordsOf } from '../../links/words.js'
import { handVisitsOver } from './format-2-visits.js'

const REPORT_EVERY_MS = 2000
const CLOCKS_DIFFER_MS = 60_000

const where = (field: string, key: IndexDescription['key']) => ({
  key,
  partialFilterExpression: { [field]: { $exists: true } },
})

const INDEXES: Record<string, IndexDescription[]> = {
  links: [
    { key: { owner: 1, words: 1 } },
    { key: { owner: 1, updatedAt: 1, _id: 1 } },
    { key: { updatedAt: 1, _id: 1 } },
    ...[
      'externalId',
      'startsAt',
      'expiresAt',
      'maxVisits',
      'disabled',
      'blocked',
      'createdBy',
      'movedFrom',
      'health.state',
    ].map((field) => where(field, { owner: 1, [field]: 1 })),
    ...['startsAt', 'expiresAt', 'maxVisits', 'disabled', 'blocked'].map((field) =>
      where(field, { owner: 1, createdAt: 1, _id: 1, [field]: 1 }),
    ),
    where('born', { owner: 1, _id: 1 }),
    where('born', { _id: 1, owner: 1 }),
    where('outbox.id', { 'outbox.id': 1 }),
    where('brokeAt', { brokeAt: 1 }),
    where('wantsTitle', { wantsTitle: 1, _id: 1 }),
    where('trash.at', { 'trash.at': 1, _id: 1 }),
    where('trash.at', { 'trash.link.owner': 1, 'trash.at': 1, _id: 1 }),
  ],
  history: [where('link', { link: 1, revision: 1 }), { key: { workspaces: 1, _id: 1 } }],
  tags: [{ key: { scope: 1, name: 1 }, unique: true }, where('stale', { scope: 1, stale: 1 })],
  workspaces: [{ key: { 'members.user': 1, _id: 1 } }],
  invitations: [
    { key: { hash: 1 }, unique: true },
    { key: { workspace: 1, _id: 1 } },
    { key: { expiresAt: 1 }, expireAfterSeconds: 90 * 86400 },
  ],
  tickets: [{ key: { expiresAt: 1 }, expireAfterSeconds: 0 }],
  visit_blocks: [
    { key: { marks: 1, hour: 1 } },
    { key: { owner: 1, hour: 1, fold: 1 } },
    { key: { hour: 1, fold: 1 } },
    where('details.to', { 'details.to': 1 }),
  ],
  visit_summaries: [{ key: { at: 1 }, expireAfterSeconds: 40 * 86400 }],
  visitor_keys: [{ key: { expiresAt: 1 }, expireAfterSeconds: 0 }],
  conversions: [
    { key: { owner: 1, at: 1 } },
    { key: { link: 1, at: 1 } },
    { key: { at: 1 } },
    where('untold', { untold: 1 }),
  ],
  webhooks: [{ key: { owner: 1, _id: 1 } }],
  deliveries: [
    { key: { webhook: 1, order: 1 } },
    where('dueAt', { webhook: 1, dueAt: 1, isLarge: 1 }),
    { key: { expiresAt: 1 }, sparse: true, expireAfterSeconds: 0 },
  ],
  reports: [{ key: { token: 1 }, unique: true }, { key: { owner: 1, _id: 1 } }],
  jobs: [{ key: { dueAt: 1 } }],
  locks: [{ key: { until: 1 }, expireAfterSeconds: 60 }],
}

/** Links that have their words are passed over, so a run that was cut short goes on where it stopped. */
async function addWords(db: Db, filter: Filter<LinkRecord>, onLot: (size: number) => void): Promise<void> {
  const links = db.collection<LinkRecord>('links')
  const cursor = links.find(filter, { batchSize: 1000 })
  let writing: Promise<unknown> = Promise.resolve()
  while (await cursor.hasNext()) {
    const writes = cursor.readBufferedDocuments().map((link) => ({
      updateOne: { filter: { _id: link._id, key: link.key }, update: { $set: { words: wordsOf(link) } } },
    }))
    await writing
    writing = links.bulkWrite(writes, { ordered: false })
    writing.catch(() => undefined)
    onLot(writes.length)
  }
  await writing
}

export async function format2(db: Db, report: (progress: string) => void = () => {}): Promise<void> {
  const started = await db
    .collection<{ _id: string; at: Date }>('format')
    .findOneAndUpdate(
      { _id: 'format-2' },
      { $setOnInsert: { at: new Date(Date.now() - CLOCKS_DIFFER_MS) } },
      { upsert: true, returnDocument: 'after' },
    )
  const lacking = { words: { $exists: false } }
  const total = await db.collection('links').estimatedDocumentCount()
  let [done, reportedAt] = [total - (await db.collection('links').countDocuments(lacking)), 0]
  await addWords(db, lacking, (size) => {
    done += size
    if (Date.now() - reportedAt < REPORT_EVERY_MS) return
    reportedAt = Date.now()
    report(`Migrating the database to format 2: ${Math.min(done, total)} of ${total} links`)
  })
  if (total > 0) report('Migrating the database to format 2: building indexes')
  await Promise.all(
    Object.entries(INDEXES).map(([name, indexes]) => db.collection(name).createIndexes(indexes)),
  )
  // Those that older instances have made or changed meanwhile.
  await addWords(db, { updatedAt: { $gte: started?.at } }, () => {})
  await addWords(db, lacking, () => {})
  await handVisitsOver(db)
  if (total > 0) report('The database has format 2')
}
