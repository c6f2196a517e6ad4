import { DAY_MS } from '../../platform/durations.js'

/** One of HTTP's three forms of a date names no zone. */
const timeOf = (text: string): number =>
  /\d:\d\d:\d\d/.test(text) ? Date.parse(/:\d\d \d{4}$/.test(text) ? `${text} GMT` : text) : NaN

/** How long a reply asks to be left alone, up to a day. A date is read by the receiver's own clock. */
export function retryAfterMs(headers: { get(name: string): string | null }): number {
  const asked = headers.get('retry-after')?.trim() ?? ''
  const ms = /^\d+(\.\d+)?$/.test(asked)
    ? Number(asked) * 1000
    : timeOf(asked) - (timeOf(headers.get('date') ?? '') || Date.now())
  return ms > 0 ? Math.min(Math.ceil(ms), DAY_MS) : 0
}
