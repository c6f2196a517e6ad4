// The headline figures of statistics, in words. The dashboard, shared reports and the command all use these.
import type { Stats, Totals } from './visits.js'

export function money(minor: number, currency: string, locale?: string): string {
  const format = new Intl.NumberFormat(locale, { style: 'currency', currency })
  return format.format(minor / 10 ** (format.resolvedOptions().maximumFractionDigits ?? 2))
}

export const moneyList = (values: Record<string, number>, locale?: string): string =>
  Object.entries(values)
    .map(([currency, minor]) => money(minor, currency, locale))
    .join(', ')

export const conversionRate = (
  { visits, conversions }: { visits: number; conversions: number },
  locale?: string,
): string =>
  visits > 0
    ? (conversions / visits).toLocaleString(locale, { style: 'percent', maximumFractionDigits: 1 })
    : '–'

const countIn = ({ conversions }: Totals) => conversions.reduce((sum, { count }) => sum + count, 0)

/** There is a value for each currency, since they are never added together. */
export function headlinesOf(
  stats: Stats,
  locale?: string,
): { label: string; text: string; change?: string }[] {
  const { previous } = stats
  function line(
    label: string,
    read: (totals: Totals) => number,
    format = (value: number) => value.toLocaleString(locale),
  ) {
    const [now, before] = [read(stats), previous && read(previous)]
    const share =
      before && (now / before - 1).toLocaleString(locale, { style: 'percent', signDisplay: 'exceptZero' })
    return {
      label,
      text: format(now),
      change:
        before === undefined
          ? undefined
          : share
            ? `${share}, from ${format(before)}`
            : 'None the period before',
    }
  }
  const currencies = new Set(
    [...stats.conversions, ...(previous?.conversions ?? [])].flatMap(({ values }) => Object.keys(values)),
  )
  return [
    line('Visits', ({ total }) => total),
    line('Visitors', ({ visitors }) => visitors),
    line('Conversions', countIn),
    ...[...currencies].sort().map((currency) =>
      line(
        `Value in ${currency}`,
        ({ conversions }) => conversions.reduce((sum, { values }) => sum + (values[currency] ?? 0), 0),
        (minor) => money(minor, currency, locale),
      ),
    ),
  ]
}
