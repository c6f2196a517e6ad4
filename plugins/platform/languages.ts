// The languages of the pages and emails that the service itself writes.
import { readdirSync, readFileSync } from 'node:fs'
import { IntlMessageFormat } from 'intl-messageformat'
import Negotiator from 'negotiator'
import type { Catalogue, Translate } from '../../schemas/messages.js'
import { packagePath } from './package-path.js'

export interface Language {
  tag: string
  direction: Catalogue['direction']
  hasDashboard: boolean
  t: Translate
  /** For the texts of emails, which only the dashboard's languages have. */
  tInMail: Translate
}

export type MailLanguage = Pick<Language, 'tag' | 't'>

/** No browser sends more, and ranking them takes time. */
const MAX_HEADER_LENGTH = 500

function translatorOf(tag: string, texts: Record<string, string>): Translate {
  const formats = new Map<string, IntlMessageFormat>()
  return (message, values) => {
    const format = formats.get(message) ?? new IntlMessageFormat(texts[message] ?? message, tag)
    formats.set(message, format)
    return String(format.format(values))
  }
}

const languageOf = (tag: string, { direction, pages, dashboard, mail = {} }: Catalogue): Language => ({
  tag,
  direction,
  hasDashboard: dashboard !== undefined,
  t: translatorOf(tag, pages),
  tInMail: translatorOf(tag, mail),
})

function read(file: string): Language {
  const text = readFileSync(packagePath(`public/languages/${file}`), 'utf8')
  return languageOf(file.replace('.json', ''), JSON.parse(text) as Catalogue)
}

export const ENGLISH = languageOf('en', { direction: 'ltr', pages: {}, dashboard: {} })

export const LANGUAGES = [
  ENGLISH,
  ...readdirSync(packagePath('public/languages'))
    .filter((file) => file.endsWith('.json'))
    .map(read),
]

export const PAGE_LANGUAGES = LANGUAGES.map(({ tag }) => tag)
export const DASHBOARD_LANGUAGES = LANGUAGES.filter(({ hasDashboard }) => hasDashboard).map(({ tag }) => tag)

/** Those of `tags` that an `Accept-Language` header names, best first; then `usual`, and English. */
export function rankLanguages(header: string | undefined, tags: string[], usual = 'en'): string[] {
  const fallbacks = [usual, 'en'].filter((tag) => tags.includes(tag))
  const headers = { 'accept-language': header?.slice(0, MAX_HEADER_LENGTH) }
  return [...new Negotiator({ headers }).languages([...new Set([...fallbacks, ...tags])]), ...fallbacks]
}

export function pageLanguage(header: string | undefined, usual: string): Language {
  const [best] = rankLanguages(header, PAGE_LANGUAGES, usual)
  return LANGUAGES.find(({ tag }) => tag === best) ?? ENGLISH
}

/** Those that an `Accept-Language` header names itself, best first. */
export function mailLanguagesIn(header = ''): string[] {
  const named = header.slice(0, MAX_HEADER_LENGTH).replace(/\*[^,]*/g, '')
  return new Negotiator({ headers: { 'accept-language': named } }).languages(DASHBOARD_LANGUAGES)
}

/** The first of `wanted` that emails speak, or else English. */
export function mailLanguage(wanted: (string | null | undefined)[]): MailLanguage {
  const best = wanted.find((tag) => tag && DASHBOARD_LANGUAGES.includes(tag))
  const { tag, tInMail } = LANGUAGES.find((language) => language.tag === best) ?? ENGLISH
  return { tag, t: tInMail }
}
