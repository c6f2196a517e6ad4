// Puts back what some entries of a bulk change did to their links.
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import type { BulkResult } from '../../../schemas/bulk.js'
import type { Changes } from '../../../schemas/history.js'
import { giveWay } from '../../platform/slices.js'
import { BusinessRuleError, HttpError } from '../../platform/status-pages/errors.js'
import type { Caller } from '../access/caller.js'
import type { EntryRecord } from '../audit/index.js'
import { noSuchLink, withFields } from '../links/edits.js'
import { storedFields } from '../links/fields.js'
import { permitMoveOrBlock } from '../links/moves-and-blocks.js'
import { linkIn, type LinkRecord, stateOf, type StoredLink } from '../links/record.js'

export interface Reversed {
  changed: number
  /** Links that were as the undo would leave them. */
  already: number
  errors: BulkResult['errors']
}

type Reversal = (link: LinkRecord) => Partial<LinkRecord>

const LOT_BYTES = 2 ** 20

const changedSince = () => new BusinessRuleError('changed', 'The link has changed since, and stays as it is')
const notKept = (what: string) =>
  new BusinessRuleError('cannot-revert', `Its former ${what} cannot be given back`)

const isBack = (stored: StoredLink, { action, bulk }: EntryRecord): boolean =>
  action === 'deleted' ? !stored.trash : stateOf(linkIn(stored)) === bulk?.from

/** Asks once for each key, and remembers a refusal too. */
function remembered<T>(): (key: string, ask: () => Promise<T>) => Promise<T> {
  const answers = new Map<string, Promise<T>>()
  return (key, ask) => {
    const answer = answers.get(key) ?? ask()
    answers.set(key, answer)
    return answer
  }
}

/** Rights are asked afresh for each lot, so that a long undo ends with its maker's role. */
export async function reverse(
  app: FastifyInstance,
  caller: Caller,
  entries: EntryRecord[],
): Promise<Reversed> {
  const result: Reversed = { changed: 0, already: 0, errors: [] }
  const left = new Map(entries.map((entry) => [String(entry.link), entry]))
  const mayWrite = remembered<boolean>()
  const placing = remembered<Reversal>()
  let settling: Promise<unknown> | undefined

  function fail({ name: code, domain }: EntryRecord, error: unknown): void {
    // What fails only for now is tried again with its lot.
    if (!(error instanceof HttpError) || error.statusCode >= 500) throw error
    result.errors.push({ link: { code, domain: domain || null }, ...error.toItem() })
  }

  async function reversalOf({ changes, bulk }: EntryRecord): Promise<Reversal> {
    const { password, ...values } = JSON.parse(changes) as Changes
    const former = Object.entries(values).map(([name, change]) => [
      name,
      'from' in change ? change.from : undefined,
    ])
    const { workspace, blocked, blockedReason, ...shown } = Object.fromEntries(former) as {
      workspace?: string | null
      blocked?: boolean
      blockedReason?: string | null
    }
    if (workspace === null) throw notKept('workspace')
    const place = await placing(JSON.stringify({ workspace, blocked, blockedReason }), () =>
      permitMoveOrBlock(app, caller, { workspace, blocked, blockedReason }),
    )
    const fields = await storedFields(shown, app.domains.destination, { stored: true })
    // A cap that comes back counts the visits so far.
    if (fields.maxVisits) await (settling ??= app.visits.settle())
    return (link) => {
      if (!password) return { ...fields, ...place(link) }
      const former = link.formerPasswords?.find(({ change }) => change.equals(bulk?.id))
      if (!former) throw notKept('password')
      const earlier = link.formerPasswords?.filter((each) => each !== former)
      const formerPasswords = earlier?.length ? earlier : undefined
      return { ...fields, ...place(link), passwordHash: former.hash, formerPasswords }
    }
  }

  let lot = new Map<string, { stored: StoredLink; entry: EntryRecord; reversal: Reversal }>()
  let bytes = 0

  function plan(stored: StoredLink): LinkRecord {
    const link = linkIn(stored)
    const { entry, reversal } = lot.get(link._id.toHexString()) ?? {}
    if (!entry?.bulk || !reversal || stateOf(link) !== entry.revision) throw changedSince()
    const undone = { revision: (link.revision ?? 0) + 1, sameAs: entry.bulk.from }
    return stored.trash
      ? { ...app.trash.restored(stored), undone }
      : withFields(link, { ...reversal(link), undone })
  }

  async function storeLot(): Promise<void> {
    const stored = [...lot.values()].map(({ stored }) => stored)
    const outcomes = await app.links.bulk.edit(caller, stored, plan)
    for (const { link, error } of outcomes) {
      const entry = lot.get(link._id.toHexString())?.entry
      if (error && entry) fail(entry, error)
      else result.changed++
    }
    if (stored.some(({ trash }) => trash)) await app.trash.noteRestored(outcomes)
    lot = new Map()
    bytes = 0
  }

  for await (const stored of app.linkStore.storedWithIds([...left.keys()].map((id) => new ObjectId(id)))) {
    await giveWay()
    const id = stored._id.toHexString()
    const entry = left.get(id)
    if (!entry || !left.delete(id)) continue
    const { owner, url, rules = '' } = linkIn(stored)
    try {
      if (isBack(stored, entry)) result.already++
      else if (!(await mayWrite(String(owner), () => app.access.can(caller, 'write', owner))))
        throw noSuchLink()
      else lot.set(id, { stored, entry, reversal: await reversalOf(entry) })
    } catch (error) {
      fail(entry, error)
    }
    bytes += url.length + rules.length
    if (bytes > LOT_BYTES) await storeLot()
  }
  await storeLot()
  for (const entry of left.values()) fail(entry, noSuchLink())
  return result
}
