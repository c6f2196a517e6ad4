export interface Variant {
  visits: number
  conversions: number
}

const MIN_VISITS = 30
const MIN_CONVERSIONS = 10
/** Two-sided, at 95%. */
const Z = 1.96

/** The variant whose rate is above every other's by more than chance explains, by a z-test of two proportions. */
export function verdictOn<T extends Variant>(variants: T[]): T | 'too few' | 'too close' {
  const won = ({ visits, conversions }: Variant) => Math.min(conversions, visits)
  const [best, ...others] = variants.toSorted((a, b) => won(b) / b.visits - won(a) / a.visits)
  if (!best || variants.some(({ visits }) => visits < MIN_VISITS) || won(best) < MIN_CONVERSIONS)
    return 'too few'
  const isAhead = (other: Variant) => {
    const pooled = (won(best) + won(other)) / (best.visits + other.visits)
    const error = Math.sqrt(pooled * (1 - pooled) * (1 / best.visits + 1 / other.visits))
    return won(best) / best.visits - won(other) / other.visits > Z * error
  }
  return others.every(isAhead) ? best : 'too close'
}
