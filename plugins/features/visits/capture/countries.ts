import { createRequire } from 'node:module'
import maxmind, { type CountryResponse } from 'maxmind'
import type { CountryData } from '../../../../schemas/visits.js'
import { badSetting } from '../../../platform/settings.js'

const BUNDLED = '@ip-location-db/geo-whois-asn-country-mmdb/geo-whois-asn-country.mmdb'
const REMEMBERED = 20_000

export async function openCountries(path: string | undefined) {
  const reader = await maxmind
    .open<CountryResponse & { country_code?: string }>(
      path ?? createRequire(import.meta.url).resolve(BUNDLED),
    )
    .catch(() => {
      throw badSetting('GEO_DATABASE', 'must name a readable country or city database in MMDB format')
    })
  const seen = new Map<string, string>()

  /** The country's ISO code, or an empty text. */
  function countryOf(address: string): string {
    let country = seen.get(address)
    if (country === undefined) {
      const plain = address.replace(/^::ffff:(?=\d+\.)/i, '')
      const record = maxmind.validate(plain) ? reader.get(plain) : null
      const code = record?.country_code ?? record?.country?.iso_code ?? ''
      country = /^[A-Z]{2}$/.test(code) ? code : ''
      if (seen.size >= REMEMBERED) seen.clear()
      seen.set(address, country)
    }
    return country
  }

  const countryData: CountryData = {
    bundled: path === undefined,
    builtAt: reader.metadata.buildEpoch.toISOString(),
  }
  return { countryOf, countryData }
}
