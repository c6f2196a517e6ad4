import type { Db } from 'mongodb'

export default async function indexMail(db: Db): Promise<void> {
  await Promise.all([
    db.collection('mail_queue').createIndexes([
      { key: { isUrgent: 1, dueAt: 1 } },
      { key: { kind: 1 } },
      { key: { user: 1 }, sparse: true },
      { key: { address: 1 }, sparse: true },
      // For what is left when email is switched off.
      { key: { givenUpAt: 1 }, expireAfterSeconds: 86_400 },
    ]),
    db.collection('mail_choices').createIndex({ weeklySummary: 1, summarisedUpTo: 1 }),
    db.collection('invitations').createIndex({ mailedHashes: 1 }, { sparse: true }),
  ])
}
