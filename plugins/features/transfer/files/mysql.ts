// MySQL's INTO OUTFILE escapes with a backslash where CSV doubles quotes, and writes NULL as \N.
import type { Upload } from './upload.js'

/** Until the cells are parted, each escaped sign has a stand-in from the characters that Unicode keeps for such use. */
const SIGNS = '"\t\n\r,;|'
const STAND_INS = /[\ufdd0-\ufdd6]/g
const MEANINGS: Record<string, string> = { N: '', '0': '' }

/** Keeps an escape whole where a chunk ends inside it. */
async function* wholeEscapes(upload: Upload): AsyncGenerator<string> {
  let rest = ''
  for await (const chunk of upload.text()) {
    const text = rest + chunk
    let run = 0
    while (text[text.length - 1 - run] === '\\') run++
    rest = run % 2 === 1 ? '\\' : ''
    yield rest ? text.slice(0, -1) : text
  }
  yield rest
}

/** Any file may have a backslash, so all of them must be MySQL's escapes. Only an escaped quote is sure to be one. */
export async function findEscapes(upload: Upload): Promise<'sure' | 'possible' | false> {
  if (!upload.hasBackslash) return false
  let sure = false
  for await (const text of wholeEscapes(upload)) {
    for (const { 1: sign = '', index } of text.matchAll(/\\(.)/gs)) {
      if (!`${SIGNS}\\N0'`.includes(sign)) return false
      const endsCell = /^[,;\t|\r\n]?$/.test(text.charAt(index + 2))
      if (sign === 'N' && !endsCell) return false
      sure ||= sign === '"' && !endsCell && text[index + 2] !== '"'
    }
    // A doubled quote inside a cell is CSV's own way.
    if (/[^\\,;\t|\r\n"]""[^,;\t|\r\n"]/.test(text)) return false
  }
  return sure ? 'sure' : 'possible'
}

export const withStandIns = (text: string): string =>
  text.replace(/\\(.)/gs, (_, sign: string) =>
    SIGNS.includes(sign) ? String.fromCharCode(0xfdd0 + SIGNS.indexOf(sign)) : (MEANINGS[sign] ?? sign),
  )

export async function* textWithStandIns(upload: Upload): AsyncGenerator<string> {
  for await (const text of wholeEscapes(upload)) yield withStandIns(text)
}

export const withoutStandIns = (cell: string): string =>
  cell.replace(STAND_INS, (standIn) => SIGNS.charAt(standIn.charCodeAt(0) - 0xfdd0))
