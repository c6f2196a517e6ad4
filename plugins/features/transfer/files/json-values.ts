// JSON values of which nothing is known yet.
export type Fields = Record<string, unknown>

export const isContainer = (value: unknown): value is object => typeof value === 'object' && value !== null
export const isObject = (value: unknown): value is Fields => isContainer(value) && !Array.isArray(value)

/** `undefined` for text that is not JSON. */
export function jsonOf(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    return undefined
  }
}
