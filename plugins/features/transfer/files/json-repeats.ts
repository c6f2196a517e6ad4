// The fields that one link's JSON gives twice. A parser keeps the last without a word.
import { isContainer } from './json-values.js'

type MembersOf = (container: object) => Iterable<[name: unknown, value: unknown]>

/** Any string, and the colon that makes it a name. */
const STRING = /("[^"\\]*(?:\\.[^"\\]*)*")\s*(:?)/g

const ownMembers: MembersOf = (container) =>
  Array.isArray(container) ? container.entries() : Object.entries(container)

/** The names at every depth. */
export function namesIn(value: unknown, membersOf = ownMembers): string[] {
  const names: string[] = []
  const containers = isContainer(value) ? [value] : []
  for (const container of containers) {
    for (const [name, member] of membersOf(container)) {
      if (typeof name === 'string') names.push(name)
      if (isContainer(member)) containers.push(member)
    }
  }
  return names
}

/** `text` is valid JSON. */
export function namesInText(text: string): string[] {
  const names: string[] = []
  for (const [, string = '', colon] of text.matchAll(STRING))
    if (colon) names.push(string.includes('\\') ? (JSON.parse(string) as string) : string.slice(1, -1))
  return names
}

/** Those of the `given` names that the parsed value holds fewer times. */
export function repeatedNames(given: string[], value: unknown): string[] | undefined {
  const kept = namesIn(value)
  if (kept.length === given.length) return undefined
  const lost = new Map<string, number>()
  for (const name of given) lost.set(name, (lost.get(name) ?? 0) + 1)
  for (const name of kept) lost.set(name, (lost.get(name) ?? 0) - 1)
  // What stood only inside a lost value is not itself repeated.
  return [...new Set(kept)].filter((name) => lost.get(name))
}
