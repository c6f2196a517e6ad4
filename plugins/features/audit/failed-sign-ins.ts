// Counts failed sign-ins into a bounded number of entries. Each quarter of an hour has a few places, which all
// instances share. A failure that finds no place of its own is counted in one that says less.
import ipaddr from 'ipaddr.js'
import { type Db, type Document, ObjectId } from 'mongodb'
import type { Failures } from '../../../schemas/history.js'
import { entryCollection } from './records.js'

export interface FailedSignIn {
  /** Left out if there is no such account. What was typed is never taken, since it may be a password. */
  user?: { _id: ObjectId; userName: string }
  cause: Failures['cause']
  address: string
}

interface Place {
  key: string
  tells: 'network' | 'account' | 'cause'
  account?: string
  network?: string
  entry: ObjectId
  at: Date
}

const WINDOW_MS = 15 * 60_000
const WITH_NETWORK = 20
const WITH_ONE_NETWORK_OR_ACCOUNT = 5
const WITH_ACCOUNT = 30

/** Enough to tell an office from a stranger, and too little to tell who. */
function coarseNetworkOf(address: string): string | undefined {
  if (!ipaddr.isValid(address)) return undefined
  const parsed = ipaddr.process(address)
  return parsed instanceof ipaddr.IPv6
    ? `${new ipaddr.IPv6([...parsed.parts.slice(0, 3), 0, 0, 0, 0, 0]).toString()}/48`
    : `${parsed.octets.slice(0, 3).join('.')}.0/24`
}

/** The places that could count a failure. */
function placesFor({ user, cause, address }: FailedSignIn, at: Date): Record<Place['tells'], Place> {
  const account = user?._id.toHexString() ?? 'unknown'
  const network = coarseNetworkOf(address)
  const fresh = { entry: new ObjectId(), at }
  return {
    network: { ...fresh, tells: 'network', key: `${cause} ${account} ${network}`, account, network },
    account: { ...fresh, tells: 'account', key: `${cause} ${account}`, account },
    cause: { ...fresh, tells: 'cause', key: cause },
  }
}

const TAKEN = { $ifNull: ['$places', []] }

function hasFewer(limit: number, like: Partial<Place>): Document {
  const same = Object.entries(like).map(([name, value]) => ({
    $eq: [{ $ifNull: [`$$this.${name}`, null] }, value ?? null],
  }))
  return { $lt: [{ $size: { $filter: { input: TAKEN, cond: { $and: same } } } }, limit] }
}

/** The window's places, with the most telling of these that is taken already or has room. */
function withOneOf(places: Record<Place['tells'], Place>): Document {
  const { network, account } = places.network
  const branchesFor = (place: Place, ...room: Document[]) => [
    { case: { $not: [hasFewer(1, { key: place.key })] }, then: TAKEN },
    { case: { $and: room }, then: { $concatArrays: [TAKEN, { $literal: [place] }] } },
  ]
  const branches = [
    ...branchesFor(
      places.network,
      hasFewer(WITH_NETWORK, { tells: 'network' }),
      hasFewer(WITH_ONE_NETWORK_OR_ACCOUNT, { tells: 'network', network }),
      hasFewer(WITH_ONE_NETWORK_OR_ACCOUNT, { tells: 'network', account }),
    ),
    ...branchesFor(places.account, hasFewer(WITH_ACCOUNT, { tells: 'account' })),
    ...branchesFor(places.cause),
  ]
  return { $switch: { branches } }
}

export function createFailedSignIns(db: Db) {
  const windows = db.collection<{ _id: Date; places: Place[] }>('sign_in_windows')
  const entries = entryCollection(db)

  async function takePlace(failure: FailedSignIn, now: Date): Promise<Place> {
    const places = placesFor(failure, now)
    const start = Math.floor(now.getTime() / WINDOW_MS) * WINDOW_MS
    const $set = {
      places: withOneOf(places),
      until: new Date(start + WINDOW_MS),
      // So that it always writes, and takes as long whether or not the place is new.
      count: { $add: [{ $ifNull: ['$count', 0] }, 1] },
    }
    const window = await windows.findOneAndUpdate({ _id: new Date(start) }, [{ $set }], {
      upsert: true,
      returnDocument: 'after',
    })
    const taken = ({ key }: Place) => window?.places.find((place) => place.key === key)
    return taken(places.network) ?? taken(places.account) ?? taken(places.cause) ?? places.cause
  }

  /** The same two writes with or without a user, so that its time does not show which accounts exist. */
  return async function recordFailedSignIn(failure: FailedSignIn): Promise<void> {
    const now = new Date()
    const place = await takePlace(failure, now)
    const user = place.account ? failure.user : undefined
    await entries.updateOne(
      { _id: place.entry },
      {
        $setOnInsert: {
          at: place.at,
          type: 'session',
          action: 'sign-in-failed',
          actor: null,
          name: user?.userName ?? '',
          ...(user && { user: user._id }),
          workspaces: [],
          changes: '{}',
          'failures.cause': failure.cause,
          'failures.account': user ? 'named' : place.account ? 'unknown' : 'various',
          'failures.network': place.network ?? null,
        },
        $inc: { 'failures.count': 1 },
        $max: { 'failures.lastAt': now },
      },
      { upsert: true },
    )
  }
}
