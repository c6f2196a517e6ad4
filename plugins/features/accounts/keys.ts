import { createHash, randomBytes } from 'node:crypto'
import type { FastifyInstance } from 'fastify'
import { type Filter, ObjectId } from 'mongodb'
import type { CreatedKey, Key, KeyQuery, NewKey } from '../../../schemas/keys.js'
import type { Page } from '../../../schemas/primitives.js'
import { pageById } from '../../platform/mongo/page-by-id.js'
import { defineService } from '../../platform/service.js'
import { NotFoundError } from '../../platform/status-pages/errors.js'
import {
  type Caller,
  heldTo,
  namedWorkspace,
  permitOnAccount,
  scopesOfKey,
  sourceOfRights,
} from '../access/caller.js'
import { noSuchWorkspace } from '../access/index.js'
import { differences } from '../audit/index.js'
import { rightsOfNewKey } from './key-requests.js'
import { expiryOfNewKey, keysLapseAt, stateOf } from './lifetimes.js'
import { accountCollections, type KeyRecord, type UserRecord } from './repository.js'
import { credentialsEnded, unlessSignedOut } from './still-signed-in.js'
import { callerOf } from './user-forms.js'

declare module 'fastify' {
  interface FastifyInstance {
    keys: ReturnType<typeof createKeys>
  }
}

export const KEY_PREFIX = 'wp_'

// Keys and tokens are long and random, so a fast hash is enough.
export const digest = (secret: string): string => createHash('sha256').update(secret).digest('base64url')

/** A busy key's use is written no more often than this. */
const USE_NOTED_EVERY_MS = 60_000

const personOf = (user: UserRecord | undefined) =>
  user ? { id: user._id.toHexString(), userName: user.userName } : null

/** A workspace's members read of its service keys. Personal ones are for admins. */
const subjectOf = ({ name, role, workspace }: KeyRecord) => ({
  type: 'key' as const,
  name,
  workspace: role && workspace,
})

function createKeys(app: FastifyInstance) {
  const { access, audit, settings } = app
  const { keys, users } = accountCollections(app.database.db)

  /** Gives a function that shows each of these keys. */
  async function prepareShowing(caller: Caller, records: KeyRecord[]): Promise<(key: KeyRecord) => Key> {
    const ids = records.flatMap(({ userId, madeBy }) => userId ?? madeBy ?? [])
    const found = await users.find({ _id: { $in: ids } }).toArray()
    const people = new Map(found.map((user) => [user._id.toHexString(), user]))
    const workspaceNames = new Map<string, string | undefined>()
    for (const { workspace } of records)
      if (workspace && !workspaceNames.has(workspace.toHexString()))
        workspaceNames.set(workspace.toHexString(), await access.nameSeenBy(caller, workspace))

    return (key) => {
      const holder = people.get(String(key.userId))
      return {
        id: key._id.toHexString(),
        name: key.name,
        scopes: key.scopes,
        workspace: key.workspace?.toHexString() ?? null,
        workspaceName: workspaceNames.get(String(key.workspace)) ?? null,
        service: key.role !== undefined,
        role: key.role ?? null,
        user: personOf(holder),
        createdBy: personOf(holder ?? people.get(String(key.madeBy))),
        state: stateOf(settings, key, holder),
        expiresAt: key.expiresAt?.toISOString() ?? null,
        lapsesAt: (holder && keysLapseAt(settings, holder)?.toISOString()) ?? null,
        lastUsedAt: key.lastUsedAt?.toISOString() ?? null,
        createdAt: key.createdAt.toISOString(),
      }
    }
  }

  async function callerWith(record: KeyRecord | null): Promise<Caller | undefined> {
    if (!record) return undefined
    const { _id, userId, name, scopes, role, expiresAt, workspace } = record
    const holder = userId && (await users.findOne({ _id: userId }))
    if (stateOf(settings, record, holder) !== 'active') return undefined
    const key = { id: _id.toHexString(), name, expiresAt, workspace: workspace?.toHexString() }
    return holder
      ? { ...callerOf(holder), scopes: scopesOfKey(scopes, holder.role), key }
      : { userId: key.id, userName: name, scopes, key: { ...key, role } }
  }

  /** No request fails for this, or waits for a disk or a majority. */
  async function noteUse({ _id, lastUsedAt }: KeyRecord): Promise<void> {
    const due = new Date(Date.now() - USE_NOTED_EVERY_MS)
    if (lastUsedAt && lastUsedAt > due) return
    await keys
      .updateOne(
        { _id, lastUsedAt: { $not: { $gt: due } } },
        { $set: { lastUsedAt: new Date() } },
        { writeConcern: { w: 1, journal: false } },
      )
      .catch((error: unknown) => app.log.warn({ err: error }, "A key's use could not be noted"))
  }

  /** Whether it was still there. */
  async function revoke(caller: Caller, key: KeyRecord): Promise<boolean> {
    const isAnothers = key.userId !== undefined && !key.userId.equals(caller.userId)
    const holder = isAnothers ? await users.findOne({ _id: key.userId }) : null
    const whose = isAnothers && {
      user: key.userId,
      ...(holder && { changes: { userName: { from: holder.userName, to: null } } }),
    }
    const revoked = await audit.recordAround(caller, { ...subjectOf(key), action: 'deleted', ...whose }, () =>
      keys.findOneAndDelete({ _id: key._id }),
    )
    if (revoked?.role) await app.events.emit('user.lowered', key._id)
    return revoked !== null
  }

  async function revokeEach(caller: Caller, filter: Filter<KeyRecord>): Promise<void> {
    // Until none is left, since one of them may be making another.
    for (let key = await keys.findOne(filter); key; key = await keys.findOne(filter))
      await revoke(caller, key)
  }

  /** Asked once a new key is stored, so that either this or a revocation of all the maker's keys finds it. */
  async function hasEnded(caller: Caller): Promise<boolean> {
    const { userId, keyId } = sourceOfRights(caller) ?? {}
    if (keyId) return (await keys.findOne({ _id: new ObjectId(keyId) })) === null
    return (
      userId !== undefined && (await users.findOne(unlessSignedOut(caller, new ObjectId(userId)))) === null
    )
  }

  async function visibleTo(caller: Caller, all: boolean | undefined): Promise<Filter<KeyRecord>> {
    const userId = new ObjectId(permitOnAccount(caller, 'read'))
    if (!all && !namedWorkspace(caller)) return { userId }
    const { owner: workspace } = await access.visible(caller, 'read', all)
    if (!workspace) return {}
    return (await access.has(caller, 'oversee', workspace)) ? { workspace } : { userId, workspace }
  }

  return {
    async create(caller: Caller, input: NewKey): Promise<CreatedKey> {
      const rights = await rightsOfNewKey(app, caller, input)
      const secret = KEY_PREFIX + randomBytes(24).toString('hex')
      const record: KeyRecord = {
        _id: new ObjectId(),
        ...rights,
        hash: digest(secret),
        name: input.name.trim(),
        expiresAt: expiryOfNewKey(settings, caller, input.expiresAt ? new Date(input.expiresAt) : undefined),
        createdAt: new Date(),
      }
      const shown = (await prepareShowing(caller, [record]))(record)
      const { name, scopes, workspace, role, expiresAt } = shown
      const changes = differences(undefined, { name, scopes, workspace, role, expiresAt })
      await audit.recordAround(caller, { ...subjectOf(record), action: 'created', changes }, () =>
        keys.insertOne(record),
      )
      if (await hasEnded(caller)) {
        await revoke(caller, record)
        throw credentialsEnded()
      }
      // The workspace may have been deleted meanwhile, with the keys that it had by then.
      if (record.role && record.workspace && !(await access.isShared(record.workspace))) {
        await revoke(caller, record)
        throw noSuchWorkspace()
      }
      return { ...shown, key: secret }
    },

    /** The caller's own. An owner who names a workspace gets all that are bound to it, and an admin with `all` everyone's. */
    async list(caller: Caller, { all, ...query }: KeyQuery): Promise<Page<Key>> {
      const page = await pageById(keys, await visibleTo(caller, all), query, (key) => key)
      return { ...page, items: page.items.map(await prepareShowing(caller, page.items)) }
    },

    /** For its holder, the owners of the workspace that it is bound to, and admins. */
    async remove(caller: Caller, id: string): Promise<void> {
      const userId = permitOnAccount(caller, 'write')
      const key = await keys.findOne({ _id: new ObjectId(id) })
      const mayRevoke =
        key && (key.userId?.equals(userId) || (await access.has(caller, 'manage', key.workspace ?? null)))
      if (!mayRevoke || !(await revoke(caller, key)))
        throw new NotFoundError('There is no such key among those that you may revoke')
    },

    /** For a feature that has asked `access`. The service keys that the user made stay. */
    revokePersonal: (caller: Caller, userId: ObjectId): Promise<void> => revokeEach(caller, { userId }),
    revokeOfWorkspace: (caller: Caller, workspace: ObjectId): Promise<void> =>
      revokeEach(caller, { workspace }),

    async callerFor(secret: string): Promise<Caller | undefined> {
      const key = await keys.findOne({ hash: digest(secret) })
      const caller = await callerWith(key)
      if (key && caller) await noteUse(key)
      return caller
    },

    /** The service key with this id, while it works. For what it has left running, which is no use of it. */
    serviceCaller: async (_id: ObjectId): Promise<Caller | undefined> =>
      callerWith(await keys.findOne({ _id, role: { $exists: true } })),

    /** A caller whom a job has stored, with only those of their rights that they still have. */
    async rightsNow(caller: Caller): Promise<Caller> {
      const source = sourceOfRights(caller)
      if (!source) return caller
      if (source.keyId)
        return heldTo(caller, await callerWith(await keys.findOne({ _id: new ObjectId(source.keyId) })))
      const user = await users.findOne({ _id: new ObjectId(source.userId), disabled: false })
      return heldTo(caller, user && callerOf(user))
    },
  }
}

export default defineService(
  'keys',
  ['settings', 'database', 'events', 'people', 'access', 'audit'],
  createKeys,
)
