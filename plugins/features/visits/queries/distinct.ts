const MAX_KEPT = 2 ** 16

/**
 * Counts different numbers, which must be evenly spread and never 0. It is exact up to 65,536. Past that it keeps
 * those whose first `level` bits are zero, which gives a standard error of at most 0.6%.
 */
export class Distinct {
  private slots = new Int32Array(64)
  private size = 0

  constructor(
    public level = 0,
    kept: Iterable<number> = [],
  ) {
    for (const number of kept) this.add(number)
  }

  get count(): number {
    return this.size * 2 ** this.level
  }

  kept(): Int32Array {
    return this.slots.filter(Boolean)
  }

  add(number: number): void {
    if (Math.clz32(number) < this.level) return
    const { slots } = this
    let slot = number & (slots.length - 1)
    for (; slots[slot] !== 0; slot = (slot + 1) & (slots.length - 1)) if (slots[slot] === number) return
    slots[slot] = number
    if (++this.size * 2 <= slots.length) return
    if (this.size > MAX_KEPT) this.level++
    this.slots = new Int32Array(Math.min(slots.length * 4, MAX_KEPT * 2))
    this.size = 0
    for (let index = 0; index < slots.length; index++) if (slots[index] !== 0) this.add(slots[index] ?? 0)
  }
}
