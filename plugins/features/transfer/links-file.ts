// Links as `waypost sync` reads them.
import { stringify } from 'yaml'
import { FIELD_NAMES, UNSET_FIELDS } from '../../../schemas/link-fields.js'
import type { Link } from '../../../schemas/links.js'
import { isSame } from '../../platform/same.js'

/** YAML 1.1 quotes more, such as `no`, so that every reader takes it for text. */
const STYLE = { version: '1.1', lineWidth: 0, aliasDuplicateObjects: false, blockQuote: false } as const

export function entryOf(link: Link): string {
  const { code, domain, aliases, hasPassword } = link
  const fields = FIELD_NAMES.filter((name) => !isSame(link[name], UNSET_FIELDS[name])).map(
    (name): [string, unknown] => [name, link[name]],
  )
  const url = link.forwardPath ? link.url.replaceAll('%7Bpath%7D', '{path}') : link.url
  // The domain is always given, since left out it would be the workspace's default.
  const entry = { code, domain, ...Object.fromEntries(fields), url, ...(aliases.length > 0 && { aliases }) }
  return `${stringify([entry], STYLE)}${hasPassword ? '  # It has a password, which stays as it is.\n' : ''}`
}
