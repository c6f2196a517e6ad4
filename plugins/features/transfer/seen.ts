import { hash } from 'node:crypto'

const WIDTH = 4

/** A table from texts to two numbers that keeps only the texts' fingerprints: a million take 32 MB rather than 300. */
export class Seen {
  private slots = new Uint32Array(WIDTH * 2 ** 10)
  private size = 0

  /** The text's two numbers, both 0 at first. They can be read and set until the next call. */
  of(text: string): Uint32Array {
    if (this.size > (this.slots.length / WIDTH) * 0.7) this.grow()
    const digest = hash('sha1', text, 'buffer')
    const slot = this.claim((digest.readUInt32LE() | 1) >>> 0, digest.readUInt32LE(4))
    return this.slots.subarray(slot + 2, slot + WIDTH)
  }

  private claim(first: number, second: number): number {
    const { slots } = this
    const mask = slots.length - WIDTH
    let slot = (second * WIDTH) & mask
    while (slots[slot] !== 0 && (slots[slot] !== first || slots[slot + 1] !== second))
      slot = (slot + WIDTH) & mask
    if (slots[slot] === 0) this.size++
    slots[slot] = first
    slots[slot + 1] = second
    return slot
  }

  private grow(): void {
    const old = this.slots
    this.slots = new Uint32Array(old.length * 2)
    this.size = 0
    for (let from = 0; from < old.length; from += WIDTH) {
      const first = old[from]
      if (!first) continue
      const slot = this.claim(first, old[from + 1] ?? 0)
      this.slots[slot + 2] = old[from + 2] ?? 0
      this.slots[slot + 3] = old[from + 3] ?? 0
    }
  }
}
