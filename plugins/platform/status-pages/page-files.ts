import { readdirSync } from 'node:fs'
import { basename, dirname, resolve } from 'node:path'
import Negotiator from 'negotiator'

export interface PageFiles {
  folder: string
  nameFor(status: number): string | undefined
}

/** The pages that fit a pattern such as `errors/#.html`; `4xx` and `5xx` stand in for missing ones. */
export function pageFiles(pattern: string): PageFiles {
  const folder = resolve(dirname(pattern))
  const template = basename(pattern)
  if (!template.includes('#'))
    throw new Error(`The status page pattern '${pattern}' needs a # in its file name`)
  const present = new Set(readdirSync(folder))
  return {
    folder,
    nameFor: (status) =>
      [String(status), `${Math.floor(status / 100)}xx`]
        .map((stem) => template.replace('#', stem))
        .find((name) => present.has(name)),
  }
}

/** Whether an `Accept` header names `type` and ranks it above `other`. */
export function prefers(accept: string | undefined, type: string, other: string): boolean {
  if (!accept?.toLowerCase().includes(type)) return false
  return new Negotiator({ headers: { accept } }).mediaType([other, type]) === type
}

export const prefersHtml = (accept: string | undefined): boolean =>
  prefers(accept, 'text/html', 'application/json')
