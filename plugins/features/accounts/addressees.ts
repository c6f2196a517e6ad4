// What has to be known of accounts to address an email.
import type { Db, ObjectId } from 'mongodb'
import { accountCollections, type KeyRecord, type UserRecord } from './repository.js'
import { loginOf } from './user-forms.js'

export function createAddressees(db: Db) {
  const { users, keys } = accountCollections(db)
  const withLogin = (email: string): Promise<UserRecord | null> => users.findOne({ login: loginOf(email) })
  return {
    withLogin,
    withEmail: async (email: string): Promise<UserRecord | null> =>
      (await withLogin(email)) ?? users.findOne({ email }, { collation: { locale: 'en', strength: 2 } }),
    adminIds: (): Promise<ObjectId[]> => users.distinct('_id', { role: 'admin', disabled: false }),
    keyWithId: (_id: ObjectId): Promise<KeyRecord | null> => keys.findOne({ _id }),
  }
}
