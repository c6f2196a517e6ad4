import type { Db } from 'mongodb'

export default async function indexAbuseReports(db: Db): Promise<void> {
  await Promise.all([
    db.collection('abuse_reports').createIndex({ state: 1, lastAt: -1, _id: -1 }),
    db.collection('abuse_allowances').createIndex({ expiresAt: 1 }, { expireAfterSeconds: 0 }),
  ])
}
