import { createRequire } from 'node:module'
import maxmind, { type CityResponse } from 'maxmind'
import type { CountryData } from '../../../../schemas/visits.js'
import { badSetting } from '../../../platform/settings.js'

const BUNDLED = '@ip-location-db/geo-whois-asn-country-mmdb/geo-whois-asn-country.mmdb'

/** MaxMind's and DB-IP's records, or ip-location-db's flat ones. */
type Located = Omit<CityResponse, 'city'> & {
  country_code?: string
  state1?: string
  city?: CityResponse['city'] | string
}

function placeIn({ country_code: flat, country, state1, subdivisions, city }: Located): string {
  const code = flat ?? country?.iso_code ?? ''
  if (!/^[A-Z]{2}$/.test(code)) return ''
  const names = [state1 ?? subdivisions?.[0]?.names?.en, typeof city === 'string' ? city : city?.names?.en]
  return [code, ...names.map((name = '') => name.replaceAll('\t', ' ').slice(0, 100))].join('\t').trimEnd()
}

export async function openPlaces(path: string | undefined) {
  const reader = await maxmind
    .open<CityResponse>(path ?? createRequire(import.meta.url).resolve(BUNDLED))
    .catch(() => {
      throw badSetting('GEO_DATABASE', 'must name a readable country or city database in MMDB format')
    })
  const places = new WeakMap<Located, string>()

  /** As the country dimension has it; empty if it is not known. */
  function placeOf(address: string): string {
    const plain = address.startsWith('::') ? address.replace(/^::ffff:(?=\d+\.)/i, '') : address
    const record = maxmind.validate(plain) ? reader.get(plain) : null
    if (!record) return ''
    let place = places.get(record)
    if (place === undefined) places.set(record, (place = placeIn(record)))
    return place
  }

  const countryData: CountryData = {
    bundled: path === undefined,
    builtAt: reader.metadata.buildEpoch.toISOString(),
  }
  return { placeOf, countryData }
}
