// An identity provider with one group, and the passing of time for its users.
import { createSigner } from 'fast-jwt'
import { MongoClient, ObjectId } from 'mongodb'
import { eventually } from '../support/service.js'

export const GROUP_WORKSPACE = 'a'.repeat(24)
export const GROUP_ROLE = 'editor'

const secret = 'o'.repeat(64)
const sign = createSigner({ key: secret, algorithm: 'HS512' })

export const JWT_PROVIDERS = JSON.stringify([
  {
    name: 'company',
    issuer: 'company',
    audience: 'links',
    secret,
    groups: { staff: { workspace: GROUP_WORKSPACE, role: GROUP_ROLE } },
  },
])

export function createProvider(databaseUrl) {
  /** Each token is newer than the one before, also within a second. */
  let iat = Math.floor(Date.now() / 1000) - 86_400

  async function inDatabase(work) {
    const client = new MongoClient(databaseUrl())
    await work(client.db()).finally(() => client.close())
  }

  return {
    tokenOf: (name, isInGroup) =>
      sign({
        iss: 'company',
        aud: 'links',
        sub: name,
        name,
        email: `${name}@example.com`,
        groups: isInGroup ? ['staff'] : [],
        iat: ++iat,
        exp: iat + 7 * 86_400,
      }),

    /** The settings name it before the service starts, so the service cannot choose its id. */
    makeWorkspace: (owner) =>
      inDatabase((db) =>
        db.collection('workspaces').insertOne({
          _id: new ObjectId(GROUP_WORKSPACE),
          name: 'Staff',
          members: [{ user: new ObjectId(owner), role: 'owner' }],
          version: 0,
        }),
      ),

    letLapse: (user) =>
      inDatabase(async (db) => {
        const _id = new ObjectId(user)
        await db.collection('users').updateOne({ _id }, { $set: { vouchedAt: new Date(0) } })
        await eventually(async () => {
          await db
            .collection('tasks')
            .updateOne({ _id: 'lapse-users', holder: null }, { $set: { dueAt: new Date(0) } })
          return db.collection('users').findOne({ _id, lapsed: true })
        }, 60_000)
      }),
  }
}
