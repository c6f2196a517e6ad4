import type { Db } from 'mongodb'

export default async function indexManagedLinks(db: Db): Promise<void> {
  await db
    .collection('links')
    .createIndex({ managedBy: 1, owner: 1 }, { partialFilterExpression: { managedBy: { $exists: true } } })
}
