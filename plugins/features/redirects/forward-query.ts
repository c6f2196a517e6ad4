import { unescape } from 'node:querystring'
import { escapedByte } from './forward-path.js'

const keyOf = (pair: string) => unescape((pair.split('=', 1)[0] ?? '').replaceAll('+', ' '))

/** Puts the visitor's pairs, as they were sent, after the destination's own. The destination's keys win. */
export function withQuery(destination: string, query: string, evenIfThere = false): string {
  const hash = destination.indexOf('#')
  const [address, fragment] =
    hash < 0 ? [destination, ''] : [destination.slice(0, hash), destination.slice(hash)]
  const mark = address.indexOf('?')
  const own = new Set(
    mark < 0
      ? []
      : address
          .slice(mark + 1)
          .split('&')
          .filter(Boolean)
          .map(keyOf),
  )
  const added = query
    .split('&')
    .filter((pair) => pair && (evenIfThere || !own.has(keyOf(pair))))
    .join('&')
  if (!added) return destination
  const joint = mark < 0 ? '?' : mark === address.length - 1 || address.endsWith('&') ? '' : '&'
  return address + joint + added.replace(/[^!-~]|#/g, escapedByte) + fragment
}
