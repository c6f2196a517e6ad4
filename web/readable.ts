// Addresses as people write them. Only for showing: what is copied is always the stored form.
import punycode from 'punycode/'
import { readablePath } from '../schemas/readable-path.js'

const SCRIPTS = [
  'Latin',
  'Cyrillic',
  'Greek',
  'Arabic',
  'Hebrew',
  'Thai',
  'Devanagari',
  'Bengali',
  'Tamil',
  'Armenian',
  'Georgian',
  'Han Hiragana Katakana Latin',
  'Han Hangul Latin',
].map(
  (names) =>
    new RegExp(`^[\\d\\-ー\\p{M}${names.replace(/\w+ ?/g, (name) => `\\p{sc=${name.trim()}}`)}]+$`, 'u'),
)
/** A name made only of these passes for a Latin one. */
const LOOKS_LATIN = /^[\d\-асԁеһіјӏорԛѕԝхуъьвгкмнптαβεικνορτυχ]+$/

function readableLabel(label: string, isUnderLatinEnding: boolean): string {
  try {
    const text = punycode.toUnicode(label)
    return SCRIPTS.some((script) => script.test(text)) && !(isUnderLatinEnding && LOOKS_LATIN.test(text))
      ? text
      : label
  } catch {
    return label
  }
}

export function readableHost(host: string): string {
  const labels = host.split('.')
  return labels.map((label) => readableLabel(label, !labels.at(-1)?.startsWith('xn--'))).join('.')
}

export function readableUrl(url: string): string {
  const [, scheme, host = '', rest = ''] = /^(https?:\/\/)([^/?#]*)(.*)$/s.exec(url) ?? []
  return scheme ? scheme + readableHost(host) + readablePath(rest) : url
}

export const shortName = ({ shortUrl }: { shortUrl: string }): string =>
  readableUrl(shortUrl).replace(/^https?:\/\//, '')
