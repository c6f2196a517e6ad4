import { InvalidParameterError } from '../../platform/status-pages/errors.js'

let listed: Promise<Set<string>> | undefined

/** Loaded when a password is first set, which most processes never do. */
const commonPasswords = () =>
  (listed ??= import('@zxcvbn-ts/language-common').then(
    ({ dictionary }) => new Set(dictionary['passwords-common']),
  ))

/** Refuses what a guesser tries first: a listed password, a few characters repeated, or the account's own words. */
export async function refuseCommonPassword(password: string, login = ''): Promise<void> {
  const folded = password.normalize('NFKC').toLowerCase()
  // People satisfy a rule by adding digits or a mark to the end.
  const stem = folded.replace(/[\d!?.]{1,4}$/, '')
  const ownWords = ['waypost', login, login.replace(/@.*/s, '')]
  const common = await commonPasswords()
  const isCommon =
    common.has(folded) ||
    /^(.{1,4})\1+$/su.test(folded) ||
    ownWords.includes(folded) ||
    ownWords.includes(stem)
  if (isCommon || (stem.length >= 8 && common.has(stem)))
    throw new InvalidParameterError(
      'password',
      'is too easy to guess: choose another, such as a few unrelated words',
    ).because('common-password')
}
