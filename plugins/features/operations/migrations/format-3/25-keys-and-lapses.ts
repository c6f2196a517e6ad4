// Earlier formats did not note when a provider last vouched for a user, so everyone's period starts with the upgrade.
import type { Db } from 'mongodb'

export default async function startLapsePeriods(db: Db): Promise<void> {
  const users = db.collection('users')
  await users.updateMany(
    { outside: { $exists: true }, vouchedAt: { $exists: false } },
    { $set: { vouchedAt: new Date() } },
  )
  await users.createIndex({ vouchedAt: 1 }, { sparse: true })
  await db
    .collection('keys')
    .createIndexes([{ key: { workspace: 1, _id: 1 } }, { key: { expiresAt: 1 }, sparse: true }])
}
