// What the accounts hold of one user. Each field is named, so that a secret which is added later stays out.
import type { Db, ObjectId } from 'mongodb'
import { accountCollections, type UserRecord } from './repository.js'
import { showUser } from './user-forms.js'

declare module '../../platform/events.js' {
  interface Events {
    /** A user's record is about to be deleted. A crash may yet leave it. */
    'user.deleting': { user: UserRecord; isByThemselves: boolean }
  }
}

const KEY_FIELDS = { name: 1, scopes: 1, workspace: 1, createdAt: 1, expiresAt: 1, lastUsedAt: 1 }

export const accountOf = (user: UserRecord) => ({
  ...showUser(user),
  hasPassword: user.passwordHash !== undefined,
  identity: user.outside ?? null,
  providerEmail: user.email ?? null,
  vouchedAt: user.vouchedAt ?? null,
  adminByProvider: user.adminBy ?? null,
})

export const keysOf = (db: Db, userId: ObjectId): AsyncIterable<object> =>
  accountCollections(db)
    .keys.find({ userId }, { projection: KEY_FIELDS, sort: { _id: 1 } })
    .map(({ _id, ...key }) => ({ id: _id, ...key }))

/** Those of these names that no account has. */
export async function unusedNames(db: Db, names: string[]): Promise<string[]> {
  const used = await accountCollections(db).users.distinct('userName', { userName: { $in: names } })
  return names.filter((name) => !used.includes(name))
}

/** Those of these emails that no account has. */
export async function unusedEmails(db: Db, emails: string[]): Promise<string[]> {
  const filter = { $or: [{ login: { $in: emails } }, { email: { $in: emails } }] }
  const holders = await accountCollections(db)
    .users.find(filter, { collation: { locale: 'en', strength: 2 } })
    .toArray()
  const used = holders.flatMap(({ login, email }) => [login, email?.toLowerCase()])
  return emails.filter((email) => !used.includes(email))
}
