import type { Db } from 'mongodb'

export default async function indexSessions(db: Db): Promise<void> {
  await db
    .collection('sessions')
    .createIndexes([
      { key: { token: 1 }, unique: true },
      { key: { userId: 1, _id: 1 } },
      { key: { expiresAt: 1 }, expireAfterSeconds: 0 },
    ])
}
