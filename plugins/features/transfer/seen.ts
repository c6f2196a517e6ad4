import { hash } from 'node:crypto'

const fingerprint = (text: string) => BigInt(`0x${hash('sha1', text).slice(0, 16)}`) | 1n

/** A table from texts to texts that keeps only their fingerprints: a million rows take 32 MB rather than 300. */
export class Seen {
  private slots = new BigUint64Array(2 ** 12)
  private size = 0

  /** Remembers the pair, unless the key came before; then says whether it came with this value. */
  add(key: string, value = ''): 'new' | 'same' | 'other' {
    const [wanted, kept] = [fingerprint(key), value ? fingerprint(value) : 0n]
    const slot = this.slotOf(wanted)
    if (this.slots[slot] === wanted) return this.slots[slot + 1] === kept ? 'same' : 'other'
    this.slots[slot] = wanted
    this.slots[slot + 1] = kept
    if (++this.size > this.slots.length / 3) this.grow()
    return 'new'
  }

  private slotOf(key: bigint): number {
    const mask = this.slots.length - 2
    let slot = Number(key >> 34n) & mask
    while (this.slots[slot] !== 0n && this.slots[slot] !== key) slot = (slot + 2) & mask
    return slot
  }

  private grow(): void {
    const old = this.slots
    this.slots = new BigUint64Array(old.length * 2)
    for (let from = 0; from < old.length; from += 2) {
      const key = old[from]
      if (!key) continue
      const slot = this.slotOf(key)
      this.slots[slot] = key
      this.slots[slot + 1] = old[from + 1] ?? 0n
    }
  }
}
