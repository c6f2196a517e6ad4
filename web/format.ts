export const number = (value: number): string => value.toLocaleString()
export const counted = (value: number, noun: string): string =>
  `${number(value)} ${noun}${value === 1 ? '' : 's'}`
export const day = (time: string): string =>
  new Date(time).toLocaleDateString(undefined, { dateStyle: 'medium' })
export const moment = (time: string): string =>
  new Date(time).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' })
export const abridged = (text: string): string => text.replace(/^(.{90}).+/su, '$1…')
export const commaList = (text: string): string[] =>
  text
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean)

const regions = new Intl.DisplayNames(undefined, { type: 'region' })
export const country = (code: string): string => (/^[A-Z]{2}$/.test(code) ? (regions.of(code) ?? code) : code)

export const ZONE = new Intl.DateTimeFormat().resolvedOptions().timeZone
export const percent = (share: number): string =>
  share.toLocaleString(undefined, { style: 'percent', maximumFractionDigits: 1 })

/** A time as a `datetime-local` input holds it, and back. */
export function toInput(time: string | null | undefined): string {
  if (!time) return ''
  const date = new Date(time)
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 16)
}
export const fromInput = (text: string): string | null => (text ? (new Date(text).toJSON() ?? text) : null)

/** From a day as a `date` input holds it, in the viewer's zone. */
export const startOfDay = (date?: string): string | undefined =>
  (date && new Date(`${date}T00:00`).toJSON()) || undefined
export const endOfDay = (date?: string): string | undefined =>
  (date && new Date(`${date}T23:59:59.999`).toJSON()) || undefined
