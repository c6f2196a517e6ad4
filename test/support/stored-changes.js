const WRITTEN = [
  'links',
  'users',
  'keys',
  'domains',
  'workspaces',
  'invitations',
  'blocklist',
  'conversions',
  'reports',
  'webhooks',
  'deliveries',
  'bulk_changes',
  'abuse_reports',
]

/** Gives a function that says whether anything has changed since now, and puts it back. */
export async function watchChanges({ app, db }) {
  const read = () => Promise.all(WRITTEN.map((name) => db.collection(name).find().sort({ _id: 1 }).toArray()))
  const comparable = (rows) =>
    JSON.stringify(rows, (name, value) =>
      /^(lastStamp|vouchedAt|lastUsedAt|total|bots)$/.test(name) ? undefined : value,
    )
  await app.links.bulk.relay()
  // A job copies totals to the links, which is no change. What is put back must have them.
  await app.visits.settle()
  await app.links.copiedTotals.catchUpBy(performance.now() + 60_000)
  const start = await read()
  return async () => {
    const changed = (await read()).flatMap((rows, index) =>
      comparable(rows) === comparable(start[index]) ? [] : index,
    )
    if (changed.length > 0) await app.links.bulk.relay()
    for (const index of changed) {
      const collection = db.collection(WRITTEN[index])
      await collection.deleteMany()
      await collection.insertMany(start[index])
      if (/domains|blocklist/.test(WRITTEN[index]))
        await app.changes.announce(WRITTEN[index], [], async () => {})
    }
    return changed.length > 0
  }
}
