// Writes an email in one language. Emails are plain text, and no subject has a user's words in it.
import type { Translate } from '../../../schemas/messages.js'
import type { MailLanguage } from '../../platform/languages.js'
import type { Words } from '../mail/sender.js'

const MAX_VALUE_LENGTH = 200
const BREAKS_AND_TURNS = /[\p{Cc}\p{Zl}\p{Zp}\u202a-\u202e\u2066-\u2069]+/gu

/** A user's text can neither add a line that seems to be Waypost's, nor turn the rest of its own round. */
export function asOneLine(text: string): string {
  const characters = [...text.replace(BREAKS_AND_TURNS, ' ')]
  return characters.slice(0, MAX_VALUE_LENGTH).join('') + (characters.length > MAX_VALUE_LENGTH ? '…' : '')
}

export function createPen({ tag, t: translate }: MailLanguage, baseUrl: string) {
  const t: Translate = (text, values = {}) =>
    translate(
      text,
      Object.fromEntries(
        Object.entries(values).map(([name, value]) => [
          name,
          typeof value === 'string' ? asOneLine(value) : value,
        ]),
      ),
    )

  function page(id: string, params: Record<string, string | null | undefined> = {}): string {
    const query = new URLSearchParams()
    for (const [name, value] of Object.entries(params)) if (value) query.set(name, value)
    return `${baseUrl}/-/#/${id}${query.size > 0 ? '?' : ''}${query.toString()}`
  }

  const site = new URL(baseUrl).host
  const words = (subject: string, paragraphs: string[]): Words => ({
    language: tag,
    subject: `${subject} (${site})`,
    text: `${paragraphs.join('\n\n')}\n`,
  })

  return {
    t,
    site,
    /** The address of a page of the dashboard. */
    page,
    words,

    /** For an email that its reader can switch off. */
    optionalWords: (subject: string, paragraphs: string[]): Words =>
      words(subject, [...paragraphs, `-- \n${t('Choose which emails you get:')}\n${page('settings')}`]),

    number: (count: number): string => count.toLocaleString(tag),
    day: (date: Date): string => date.toLocaleDateString(tag, { dateStyle: 'long', timeZone: 'UTC' }),
    moment: (date: Date): string =>
      `${date.toLocaleString(tag, { dateStyle: 'long', timeStyle: 'short', timeZone: 'UTC' })} UTC`,

    /** Not as its short URL: a mail scanner would visit that, and spend a capped link or open a harmful one. */
    linkName: ({ code, domain }: { code: string; domain?: string | null }): string =>
      asOneLine(domain ? `/${code} (${domain})` : `/${code}`),
  }
}

export type Pen = ReturnType<typeof createPen>
