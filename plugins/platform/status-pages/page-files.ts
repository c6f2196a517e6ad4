import { readdirSync, statSync } from 'node:fs'
import { basename, dirname, join, resolve } from 'node:path'
import Negotiator from 'negotiator'
import { rankLanguages } from '../languages.js'

export interface PageFiles {
  folder: string
  /** Those that have a folder of their own. */
  languages: string[]
  /** Every page, by its path in `folder`. */
  names: string[]
  /** From that language's folder, or else from the main one. `page` is a status, or the name of an error's own page. */
  nameFor(page: number | string, language?: string): string | undefined
}

const LANGUAGE_TAG = /^[a-z]{2,3}(-[a-z\d]{2,8})*$/i

/** The pages that fit a pattern such as `errors/#.html`; `4xx` and `5xx` stand in for missing ones. */
export function pageFiles(pattern: string): PageFiles {
  const folder = resolve(dirname(pattern))
  const template = basename(pattern)
  if (!template.includes('#'))
    throw new Error(`The status page pattern '${pattern}' needs a # in its file name`)
  const [start = '', end = ''] = template.split('#')
  const isPage = (name: string) => name.startsWith(start) && name.endsWith(end)
  const pagesIn = (language: string) => readdirSync(join(folder, language)).filter(isPage)
  const languages = readdirSync(folder).filter(
    (name) =>
      LANGUAGE_TAG.test(name) && statSync(join(folder, name)).isDirectory() && pagesIn(name).length > 0,
  )
  const names = [...pagesIn(''), ...languages.flatMap((tag) => pagesIn(tag).map((name) => `${tag}/${name}`))]
  const present = new Set(names)
  return {
    folder,
    languages,
    names,
    nameFor(page, language) {
      const stems = typeof page === 'string' ? [page] : [String(page), `${Math.floor(page / 100)}xx`]
      const own = stems.map((stem) => template.replace('#', stem))
      return [...own.map((name) => `${language}/${name}`), ...own].find((name) => present.has(name))
    },
  }
}

/** The main folder counts as English. */
export const languageAmong = (languages: string[], header: string | undefined, usual?: string) =>
  languages.length > 0 ? rankLanguages(header, ['en', ...languages], usual)[0] : undefined

/** Whether an `Accept` header names `type` and ranks it above `other`. */
export function prefers(accept: string | undefined, type: string, other: string): boolean {
  if (!accept?.toLowerCase().includes(type)) return false
  return new Negotiator({ headers: { accept } }).mediaType([other, type]) === type
}

export const prefersHtml = (accept: string | undefined): boolean =>
  prefers(accept, 'text/html', 'application/json')
