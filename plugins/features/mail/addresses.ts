const PART = String.raw`[^\s\p{C}@<>()[\],;:"\\]+`
const PLAIN_ADDRESS = new RegExp(`^${PART}@${PART}$`, 'u')

/** An account's email is checked only loosely, and a mail server could read an odd one as several. */
export const isPlainAddress = (address: string): boolean => PLAIN_ADDRESS.test(address)

export const normalAddress = (address: string): string => address.trim().normalize('NFC').toLowerCase()

/** The same for the spellings that often reach one person: with a `+tag`, and at Gmail with dots. */
export function mailboxOf(address: string): string {
  const [name = '', host = ''] = normalAddress(address).split('@')
  const untagged = name.replace(/\+.*/, '')
  const domain = host.replace(/\.$/, '')
  return /^g(oogle)?mail\.com$/.test(domain)
    ? `${untagged.replaceAll('.', '')}@gmail.com`
    : `${untagged}@${domain}`
}
