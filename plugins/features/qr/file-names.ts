import { foldCase } from '../links/codes.js'

const DEVICES = /^(con|prn|aux|nul|(com|lpt)[\d¹²³])$/i
const MAX_LETTERS = 50

/** Gives a function from a link to a name that any system takes, and that differs from the earlier ones in more than case. */
export function fileNamer(): (link: { code: string; domain: string }) => string {
  const uses = new Map<string, number>()
  return ({ code, domain }) => {
    const safe = (domain ? `${domain}_${code}` : code).replace(/[^\p{L}\p{M}\p{N}_-]|^-/gu, '_')
    const name = [...safe].slice(0, MAX_LETTERS).join('').replace(DEVICES, '$&_')
    const use = (uses.get(foldCase(name)) ?? 0) + 1
    uses.set(foldCase(name), use)
    return use > 1 ? `${name}~${use}` : name
  }
}
