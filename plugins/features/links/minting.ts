import { type Caller, isNarrow } from '../access/caller.js'
import { isMainCodeTaken, PathTakenError } from './claims.js'
import { chosenCode, type CodeShape, generateCode } from './codes.js'
import type { Commit } from './commit.js'
import { type LinkRecord, setCode } from './record.js'
import type { LinkRepository } from './repository.js'

/** How a link gets its code. */
export interface Minting {
  /** Give the caller's existing link, if one fits. A key that may only create gets a new one all the same. */
  reuse?: boolean
  prefix?: string
  /** Of a generated code, without the prefix. */
  length?: number
  /** For an admin, add the link's domain if it is new, once the link is known to be good. */
  addDomain?: boolean
}

export interface Minted {
  link: LinkRecord
  created: boolean
}

/** Racing callers agree on one code through a claim, and the unique index lets one of them store it. */
export function createMinter(repository: LinkRepository, commit: Commit, shape: CodeShape) {
  return async function findOrInsert(
    caller: Caller,
    link: LinkRecord,
    { reuse: wantsReuse, prefix = '', length }: Minting,
  ): Promise<Minted> {
    const reuse = wantsReuse && !isNarrow(caller)
    const claim = link.urlHash + prefix + (length ?? '')
    const known = reuse && (await repository.standIn(link))
    if (known) return { link: known, created: false }
    for (let collisions = 0; ; collisions++) {
      const drawn =
        link.generated &&
        chosenCode(prefix + generateCode({ ...shape, length: length ?? shape.length }, collisions))
      if (drawn) setCode(link, reuse ? await repository.claim(claim, drawn) : drawn)
      const [refusal] = (await commit(caller, [{ after: link }])).values()
      if (!refusal) return { link, created: true }
      if (!isMainCodeTaken(refusal) || refusal instanceof PathTakenError) throw refusal
      const other = reuse && (await repository.standIn(link))
      if (other) return { link: other, created: false }
      if (!link.generated) throw refusal
      await repository.release(claim, link.code)
    }
  }
}
