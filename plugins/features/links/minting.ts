import { chosenCode, codeTaken, generateCode } from './codes.js'
import { type LinkRecord, setCode, standsInFor } from './record.js'
import type { LinkRepository } from './repository.js'

/** How a link gets its code. */
export interface Minting {
  /** Give the caller's existing link, if one fits. */
  reuse?: boolean
  prefix?: string
  /** Of a generated code, without the prefix. */
  length?: number
}

export interface Minted {
  link: LinkRecord
  created: boolean
}

/** Racing callers agree on one code through a claim, and the unique index lets one of them store it. */
export function createMinter(repository: LinkRepository, insert: LinkRepository['insert']) {
  return async function findOrInsert(
    link: LinkRecord,
    { reuse, prefix = '', length }: Minting,
  ): Promise<Minted> {
    const claim = link.urlHash + prefix + (length ?? '')
    const isSame = reuse ? standsInFor(link) : () => false
    const known = reuse && (await repository.withUrlHashes([link.urlHash])).find(isSame)
    if (known) return { link: known, created: false }
    for (let collisions = 0; ; collisions++) {
      const drawn = link.generated && chosenCode(prefix + generateCode(collisions, length))
      if (drawn) setCode(link, reuse ? await repository.claim(claim, drawn) : drawn)
      if ((await insert([link], () => false)).size === 0) return { link, created: true }
      const other = await repository.find(link.domain, link.code)
      if (other && isSame(other)) return { link: other, created: false }
      if (!link.generated) throw codeTaken(link.code)
      await repository.release(claim, link.code)
    }
  }
}
