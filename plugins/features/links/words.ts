// The words that `search` finds a link by. They are stored, so a change here needs a migration.
import { unescape } from 'node:querystring'
import { domainToUnicode } from 'node:url'
import { destinationsOf, type LinkFields } from './fields.js'

const MAX_WORDS = 1000
const MAX_LENGTH = 24
/** Letters that are not a plain letter with an accent, but that people type as one. */
const PLAIN: Record<string, string> = { ø: 'o', ł: 'l', đ: 'd', ð: 'd', þ: 'th', æ: 'ae', œ: 'oe', ς: 'σ' }
const UNSPACED =
  '\\p{sc=Han}\\p{sc=Hiragana}\\p{sc=Katakana}ー\\p{sc=Thai}\\p{sc=Lao}\\p{sc=Khmer}\\p{sc=Myanmar}'
const WORD = new RegExp(
  `([${UNSPACED}]+)|(?:(?![${UNSPACED}])[\\p{L}\\p{N}])+|\\p{Extended_Pictographic}|\\p{Regional_Indicator}{2}`,
  'gu',
)
const UNSPACED_LENGTH = 8

/** As people read it: without its scheme, percent-encoding or `xn--`. */
function readable(url: string): string {
  const rest = url.replace(/\bhttps?:\/\//gi, ' ')
  const text = rest.includes('%') ? unescape(rest) : rest
  return /xn--/i.test(text)
    ? text.replace(/xn--[a-z\d-]+/gi, (label) => domainToUnicode(label) || label)
    : text
}

/** In scripts that put no space between words, any letter may start one. */
function split(text: string, everyStart: boolean): string[] {
  if (/^[ -~]*$/.test(text))
    return (
      text
        .toLowerCase()
        .match(/[a-z\d]+/g)
        ?.map((word) => word.slice(0, MAX_LENGTH)) ?? []
    )
  const folded = text
    .normalize('NFKD')
    .toUpperCase()
    .toLowerCase()
    .replace(/[\p{M}\p{Default_Ignorable_Code_Point}]/gu, '')
    .replace(/[øłđðþæœς]/g, (letter) => PLAIN[letter] ?? letter)
  return [...folded.matchAll(WORD)].flatMap(([word, unspaced]) => {
    const letters = [...word].slice(0, MAX_WORDS)
    if (!unspaced) return letters.slice(0, MAX_LENGTH).join('')
    const starts = [...letters.keys()].filter((start) => everyStart || start % UNSPACED_LENGTH === 0)
    return starts.map((start) => letters.slice(start, start + UNSPACED_LENGTH).join(''))
  })
}

export function wordsOf(link: LinkFields & { code: string }): string[] {
  const text = [
    link.code,
    link.title ?? '',
    ...(link.tags ?? []),
    ...destinationsOf(link).map(readable),
  ].join(' ')
  const words = [...new Set(split(text.slice(0, 20 * MAX_WORDS), true))].slice(0, MAX_WORDS).sort()
  // A word that starts another is found through that one, and each word costs an entry in the index.
  return words.filter((word, index) => !words[index + 1]?.startsWith(word))
}

export const searchTerms = (text: string): string[] => [...new Set(split(readable(text), false))]
