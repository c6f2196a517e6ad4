// Visits by link, in typed arrays: a million links take 24 MB, and are stored and read back without being parsed.

/** An entry is the three words of a link's id, then its visits. */
export const ENTRY_WORDS = 4
const VISITS_WORD = 3

const HEX_VALUES = new Uint8Array(128)
for (let value = 0; value < 16; value++) HEX_VALUES[value.toString(16).charCodeAt(0)] = value

/** An entry for each id, with no visits yet. */
export function entriesOf(ids: string[]): Uint32Array {
  const entries = new Uint32Array(ids.length * ENTRY_WORDS)
  for (let index = 0; index < ids.length; index++) {
    const id = ids[index] ?? ''
    for (let word = 0; word * 8 < id.length; word++) {
      let value = 0
      for (let digit = word * 8; digit < word * 8 + 8; digit++)
        value = (value << 4) | (HEX_VALUES[id.charCodeAt(digit)] ?? 0)
      entries[index * ENTRY_WORDS + word] = value
    }
  }
  return entries
}

export function idAt(entries: Uint32Array, offset: number): string {
  let id = ''
  for (const word of entries.subarray(offset, offset + VISITS_WORD)) id += word.toString(16).padStart(8, '0')
  return id
}

export const visitsAt = (entries: Uint32Array, offset: number): number => entries[offset + VISITS_WORD] ?? 0

/** 32 evenly spread bits for an entry's id. */
export function hashAt(entries: Uint32Array, offset: number, seed = 0): number {
  let hash = seed
  for (let word = offset; word < offset + VISITS_WORD; word++) {
    hash = Math.imul(hash ^ (entries[word] ?? 0), 0x9e3779b1)
    hash ^= hash >>> 15
  }
  hash = Math.imul(hash, 0x85ebca6b)
  return hash ^ (hash >>> 16)
}

export function visitsById(entries: Uint32Array): Map<string, number> {
  const visits = new Map<string, number>()
  for (let offset = 0; offset < entries.length; offset += ENTRY_WORDS)
    visits.set(idAt(entries, offset), visitsAt(entries, offset))
  return visits
}

export class LinkCounts {
  size = 0
  /** A link was turned away, so the counts are no longer whole. */
  hasOverflowed = false
  private words = new Uint32Array(16 * ENTRY_WORDS)
  /** Open addressing. A slot has its entry's number from 1, or 0. */
  private slots = new Int32Array(32)

  constructor(private readonly mostLinks = Infinity) {}

  /** In the order in which the links came. */
  get entries(): Uint32Array {
    return this.words.subarray(0, this.size * ENTRY_WORDS)
  }

  /** The visits of the link that this entry names. */
  visitsOf(source: Uint32Array, offset: number): number {
    const number = this.slots[this.slotOf(source, offset)] ?? 0
    return number === 0 ? 0 : visitsAt(this.words, (number - 1) * ENTRY_WORDS)
  }

  add(source: Uint32Array, offset: number, visits: number): void {
    if (this.hasOverflowed) return
    const slot = this.slotOf(source, offset)
    const number = this.slots[slot] ?? 0
    if (number > 0) {
      const word = (number - 1) * ENTRY_WORDS + VISITS_WORD
      this.words[word] = (this.words[word] ?? 0) + visits
    } else if (this.size >= this.mostLinks) {
      this.giveUp()
    } else if (this.size * ENTRY_WORDS === this.words.length) {
      this.grow()
      this.add(source, offset, visits)
    } else {
      const start = this.size * ENTRY_WORDS
      for (let word = 0; word < VISITS_WORD; word++) this.words[start + word] = source[offset + word] ?? 0
      this.words[start + VISITS_WORD] = visits
      this.slots[slot] = ++this.size
    }
  }

  addAll(entries: Uint32Array): void {
    for (let offset = 0; offset < entries.length; offset += ENTRY_WORDS)
      this.add(entries, offset, visitsAt(entries, offset))
  }

  /** Frees the memory, and takes no more. */
  giveUp(): void {
    this.hasOverflowed = true
    this.size = 0
    this.words = new Uint32Array()
    this.slots = new Int32Array(1)
  }

  /** The most visited links. Of those with equal visits, the lower id comes first. */
  top(count: number): Uint32Array {
    return this.copyOf(this.offsetsOfTop(count))
  }

  /** The same, and all the other links. */
  split(count: number): { leaders: Uint32Array; others: Uint32Array } {
    const offsets = this.offsetsOfTop(count)
    const leaders = this.copyOf(offsets)
    const others = new Uint32Array(this.entries.length - leaders.length)
    let read = 0
    let written = 0
    for (const offset of [...offsets.sort((a, b) => a - b), this.entries.length]) {
      others.set(this.words.subarray(read, offset), written)
      written += offset - read
      read = offset + ENTRY_WORDS
    }
    return { leaders, others }
  }

  private copyOf(offsets: number[]): Uint32Array {
    const entries = new Uint32Array(offsets.length * ENTRY_WORDS)
    for (const [index, offset] of offsets.entries())
      entries.set(this.words.subarray(offset, offset + ENTRY_WORDS), index * ENTRY_WORDS)
    return entries
  }

  /** A million links are not put in order for the first hundred. */
  private offsetsOfTop(count: number): number[] {
    const { words } = this
    const difference = (a: number, b: number) => (words[a] ?? 0) - (words[b] ?? 0)
    const order = (a: number, b: number) =>
      difference(b + VISITS_WORD, a + VISITS_WORD) ||
      difference(a, b) ||
      difference(a + 1, b + 1) ||
      difference(a + 2, b + 2)
    let best: number[] = []
    let last: number | undefined
    for (let offset = 0; offset < this.size * ENTRY_WORDS; offset += ENTRY_WORDS) {
      if (last !== undefined && order(offset, last) > 0) continue
      best.push(offset)
      if (best.length < 2 * count) continue
      best = best.sort(order).slice(0, count)
      last = best.at(-1)
    }
    return best.sort(order).slice(0, count)
  }

  /** The slot that has the link, or the free one that would get it. */
  private slotOf(source: Uint32Array, offset: number): number {
    const { slots, words } = this
    const mask = slots.length - 1
    for (let slot = hashAt(source, offset) & mask; ; slot = (slot + 1) & mask) {
      const start = ((slots[slot] ?? 0) - 1) * ENTRY_WORDS
      if (start < 0) return slot
      const isSame =
        words[start + 2] === source[offset + 2] &&
        words[start + 1] === source[offset + 1] &&
        words[start] === source[offset]
      if (isSame) return slot
    }
  }

  private grow(): void {
    const words = new Uint32Array(this.words.length * 2)
    words.set(this.words)
    this.words = words
    this.slots = new Int32Array(this.slots.length * 2)
    for (let index = 0; index < this.size; index++)
      this.slots[this.slotOf(words, index * ENTRY_WORDS)] = index + 1
  }
}
