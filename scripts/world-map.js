// The outline of each country as an SVG path, from Natural Earth's public-domain map.
import { createRequire } from 'node:module'
import { geoEqualEarth, geoPath } from 'd3-geo'
import { feature } from 'topojson-client'

export function worldMap(width, height) {
  const atlas = createRequire(import.meta.url)('world-atlas/countries-110m.json')
  const features = feature(atlas, atlas.objects.countries).features.filter(
    ({ properties }) => properties.name !== 'Antarctica',
  )
  const draw = geoPath(
    geoEqualEarth().fitSize([width, height], { type: 'FeatureCollection', features }),
  ).digits(1)
  // The map has ISO's numbers, which Intl turns into its letters.
  return features.map((country) => [
    country.id ? new Intl.Locale(`und-${country.id}`).region : '',
    draw(country),
  ])
}
