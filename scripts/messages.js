// Finds the messages in the source, and compares the files in public/languages/ with them.
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parse, TYPE } from '@formatjs/icu-messageformat-parser'
import ts from 'typescript'

const ROOT = fileURLToPath(new URL('..', import.meta.url))
const MARKERS = ['t', 'rich', 'message']
const IN_REPORTS = ['schemas/headlines.ts', 'schemas/ranges.ts', 'schemas/stats-words.ts']

const read = (path) => readFileSync(join(ROOT, path), 'utf8')
const sourcesIn = (folder) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((file) => /\.tsx?$/.test(file))
    .sort()
    .map((file) => join(folder, file))

export function messagesIn(path) {
  const found = []
  function visit(node) {
    const [first] = ts.isCallExpression(node) && MARKERS.includes(node.expression.text) ? node.arguments : []
    if (first && ts.isStringLiteralLike(first)) found.push(first.text)
    ts.forEachChild(node, visit)
  }
  const text = read(path)
  if (/\b(t|rich|message)\(/.test(text)) visit(ts.createSourceFile(path, text, ts.ScriptTarget.Latest))
  return found
}

/** Those of the service's own pages, all that the dashboard shows, and those of emails. */
export function usedMessages() {
  const inAll = (paths) => [...new Set(paths.flatMap(messagesIn))]
  return {
    pages: inAll(['scripts/error-pages.js', ...sourcesIn('routes'), ...IN_REPORTS]),
    dashboard: inAll([...sourcesIn('schemas'), ...sourcesIn('web')]),
    mail: inAll(sourcesIn('plugins/features/letters')),
  }
}

export const catalogues = () =>
  readdirSync(join(ROOT, 'public/languages')).map((file) => [
    file.replace('.json', ''),
    JSON.parse(read(`public/languages/${file}`)),
  ])

const namesIn = (parts) =>
  parts.flatMap(({ type, value, options = {}, children = [] }) => [
    ...(type === TYPE.literal || type === TYPE.pound ? [] : [type === TYPE.tag ? `<${value}>` : value]),
    ...namesIn([...children, ...Object.values(options).flatMap((option) => option.value)]),
  ])

/** The values and tags that a message takes. */
export const placeholdersOf = (text) => [...new Set(namesIn(parse(text)))].sort()

function problemWith(message, translation) {
  if (!translation) return 'is missing'
  try {
    const wanted = placeholdersOf(message).join()
    return placeholdersOf(translation).join() === wanted ? undefined : `must have just these: ${wanted}`
  } catch (error) {
    return `cannot be read (${error.message})`
  }
}

/** A message that pages and the dashboard both use stands under `pages` alone. */
export function problemsIn(catalogue, used) {
  const parts = {
    pages: used.pages,
    ...(catalogue.dashboard && {
      dashboard: used.dashboard.filter((text) => !used.pages.includes(text)),
      mail: used.mail,
    }),
  }
  const problems = Object.entries(parts).flatMap(([part, messages]) => [
    ...messages.flatMap((text) => {
      const problem = problemWith(text, catalogue[part]?.[text])
      return problem ? `${part}: ${JSON.stringify(text)} ${problem}` : []
    }),
    ...Object.keys(catalogue[part] ?? {})
      .filter((text) => !messages.includes(text))
      .map((text) => `${part}: ${JSON.stringify(text)} is not used`),
  ])
  return ['ltr', 'rtl'].includes(catalogue.direction)
    ? problems
    : ['direction must be ltr or rtl', ...problems]
}
