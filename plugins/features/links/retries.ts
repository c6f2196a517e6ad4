// Stores the links of a request that may be sent again. Each link's id and code are noted before it is stored: a repeat
// finds it by the id, and asks for the same code, so that an earlier attempt that is still alive cannot store it too.
import type { FastifyInstance } from 'fastify'
import type { ObjectId } from 'mongodb'
import type { Progress } from '../../platform/retries/attempts.js'
import { isSame } from '../../platform/same.js'
import { collect } from '../../platform/slices.js'
import { HttpError } from '../../platform/status-pages/errors.js'
import type { Caller } from '../access/caller.js'
import { isMainCodeTaken } from './claims.js'
import { generateCode } from './codes.js'
import type { createEdits } from './edits.js'
import { type LinkRecord, setCode } from './record.js'
import { storedLinks } from './repository.js'

/** `index` is the link's place in the request, and `ids` has one for each of the last attempts. */
interface Note {
  index: number
  code: string
  ids: ObjectId[]
}
type Entry = [index: number, draft: LinkRecord]

const NOTED_ATTEMPTS = 10

const goneSince = () =>
  new HttpError(410, 'gone', 'This link was made, and has been deleted or moved since').because(
    'no-such-link',
  )

/** So the draft shows the link as it was at first, and says nothing of what has happened since. */
function takeIdentity(draft: LinkRecord, made: LinkRecord): void {
  const { _id, createdBy, createdAt } = made
  const { code, domain } = made.first ?? made
  Object.assign(draft, { _id, code, domain, createdBy, createdAt, updatedAt: createdAt })
}

export function createInsertOnce(app: FastifyInstance, insert: ReturnType<typeof createEdits>['insert']) {
  /** Gives the drafts that were refused. One that an earlier attempt has stored comes to stand for that link. */
  return async function insertOnce(
    caller: Caller,
    drafts: Map<number, LinkRecord>,
    progress: Progress,
  ): Promise<Map<LinkRecord, HttpError>> {
    const earlier = new Map((progress.earlierNotes as Note[]).map((note) => [note.index, note]))
    const idsOf = (index: number) => earlier.get(index)?.ids ?? []
    const refused = new Map<LinkRecord, HttpError>()

    async function withoutMade(entries: Entry[]): Promise<Entry[]> {
      const ids = entries.flatMap(([index]) => idsOf(index))
      if (ids.length === 0) return entries
      const found = await collect(storedLinks(app.database.db).find({ _id: { $in: ids } }))
      const byId = new Map(found.map((link) => [link._id.toHexString(), link]))
      const unmade: Entry[] = []
      for (const [index, draft] of entries) {
        const [made] = idsOf(index).flatMap((id) => byId.get(id.toHexString()) ?? [])
        if (!made) unmade.push([index, draft])
        else if (made.trash || !isSame(made.owner, draft.owner)) refused.set(draft, goneSince())
        else takeIdentity(draft, made)
      }
      return unmade
    }

    const notes = new Map(earlier)
    let left = await withoutMade([...drafts])
    for (const [index, draft] of left)
      if (draft.generated) setCode(draft, earlier.get(index)?.code ?? draft.code)
    for (let collisions = 1; left.length > 0; collisions++) {
      for (const [index, { _id, code }] of left)
        notes.set(index, { index, code, ids: [...idsOf(index), _id].slice(-NOTED_ATTEMPTS) })
      await progress.note([...notes.values()])
      const refusals = await insert(
        caller,
        left.map(([, draft]) => draft),
        () => false,
      )
      const unmade = await withoutMade(left.filter(([, draft]) => refusals.has(draft)))
      left = []
      for (const [index, draft] of unmade) {
        const refusal = refusals.get(draft)
        if (refusal && draft.generated && isMainCodeTaken(refusal)) {
          setCode(draft, generateCode(app.settings.codes, collisions))
          left.push([index, draft])
        } else if (refusal) refused.set(draft, refusal)
      }
    }
    return refused
  }
}
