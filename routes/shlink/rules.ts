import { knownName } from '../../plugins/features/links/rules.js'
import { InvalidParameterError } from '../../plugins/platform/status-pages/errors.js'
import type { Conditions, Rule } from '../../schemas/links.js'
import type { RedirectRule } from '../../schemas/shlink.js'

type Condition = RedirectRule['conditions'][number]

const MAX_EXPANDED = 500
const SYSTEMS = ['android', 'ios', 'windows', 'macos', 'linux', 'chromeos']
const BROWSERS = ['chrome', 'firefox', 'edge', 'safari', 'opera', 'android_browser']
const refusal = (problem: string) => new InvalidParameterError('redirectRules', problem)

/** 192.168.*.* is 192.168.0.0/16. */
function asRange(text: string): string {
  const stars = /^(?:\d+\.)*\*(?:\.\*)*$/.test(text) ? text.split('*').length - 1 : 0
  return stars > 0 ? `${text.replaceAll('*', '0')}/${32 - 8 * stars}` : text
}

function conditionOf({ type, matchKey, matchValue }: Condition): Conditions {
  const value = matchValue ?? ''
  if (type.endsWith('query-param') && !matchKey) throw refusal(`has a ${type} condition with no matchKey`)
  switch (type) {
    case 'device':
      return value === 'mobile'
        ? { device: ['mobile', 'tablet'] }
        : value === 'desktop'
          ? { device: [value] }
          : { os: [value] }
    case 'browser':
      return { browser: [value] }
    case 'language':
      return { language: [value.replaceAll('_', '-')] }
    case 'geolocation-country-code':
      return { country: [value] }
    case 'ip-address':
      return { ip: [asRange(value)] }
    case 'query-param':
      return { query: { [matchKey ?? '']: value } }
    case 'any-value-query-param':
      return { query: { [matchKey ?? '']: true } }
    case 'valueless-query-param':
      return { query: { [matchKey ?? '']: '' } }
    case 'after-date':
      return { after: value }
    case 'before-date':
      return { before: value }
  }
  throw refusal(`has a condition of the type '${type}', which Waypost cannot check`)
}

export function fromShlinkRule({ longUrl, conditions }: RedirectRule): Rule {
  let when: Conditions = {}
  for (const { query, ...rest } of conditions.map(conditionOf)) {
    const twice = Object.keys(query ?? rest).find((key) =>
      Object.hasOwn(query ? (when.query ?? {}) : when, key),
    )
    if (twice) throw refusal(`has two conditions on '${twice}' in one rule, which Waypost cannot hold`)
    when = { ...when, ...rest, ...(query && { query: { ...when.query, ...query } }) }
  }
  return { when, url: longUrl }
}

const inexpressible = (what: string) =>
  refusal(`cannot show this link's ${what}; use /v1/links for its rules`)

function shlinkName(kind: 'os' | 'browser', names: string[], name: string): string {
  const found = names.find((known) => knownName(kind, known) === knownName(kind, name))
  if (!found) throw inexpressible(`rule for '${name}'`)
  return found
}

/** For each condition, its alternatives in Shlink's words. */
function alternativesOf({
  device,
  os,
  browser,
  language,
  country,
  ip,
  query = {},
  after,
  before,
}: Conditions): Condition[][] {
  const any = (type: string, values: string[] | undefined) =>
    values ? [values.map((matchValue) => ({ type, matchKey: null, matchValue }))] : []
  const devices = device?.map((name) => knownName('device', name) ?? '')
  const classes = devices?.filter((name) => name !== 'tablet' || !devices.includes('mobile'))
  if (classes?.some((name) => name !== 'mobile' && name !== 'desktop'))
    throw inexpressible('rule for this kind of device')
  const inQuery = Object.entries(query).map(([matchKey, wanted]) => {
    if (wanted === false) throw inexpressible('rule for an absent query key')
    const type = wanted === true ? 'any-value-query-param' : wanted ? 'query-param' : 'valueless-query-param'
    return [{ type, matchKey, matchValue: wanted === true ? null : wanted || null }]
  })
  return [
    ...any('device', classes),
    ...any(
      'device',
      os?.map((name) => shlinkName('os', SYSTEMS, name)),
    ),
    ...any(
      'browser',
      browser?.map((name) => shlinkName('browser', BROWSERS, name)),
    ),
    ...any('language', language),
    ...any('geolocation-country-code', country),
    ...any('ip-address', ip),
    ...inQuery,
    ...any('after-date', after ? [after] : undefined),
    ...any('before-date', before ? [before] : undefined),
  ]
}

/** A Shlink condition has one value, so a rule with alternatives becomes several rules. */
export function toShlinkRules(rules: Rule[]): RedirectRule[] {
  const shown: RedirectRule[] = []
  for (const { when = {}, url } of rules) {
    if (!url) throw inexpressible('weighted split')
    let combinations: Condition[][] = [[]]
    for (const alternatives of alternativesOf(when)) {
      if (shown.length + combinations.length * alternatives.length > MAX_EXPANDED)
        throw inexpressible('many alternatives')
      combinations = combinations.flatMap((conditions) =>
        alternatives.map((condition) => [...conditions, condition]),
      )
    }
    for (const conditions of combinations)
      shown.push({ priority: shown.length + 1, longUrl: url, conditions })
  }
  return shown
}
