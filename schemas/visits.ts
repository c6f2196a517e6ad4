import { type Static, Type } from '@sinclair/typebox'
import { Host } from './domains.js'
import { Everyones } from './links.js'
import { Nullable, OneOf, Strict, Time } from './primitives.js'

const Text = Nullable(Type.String())

export const StatsQuery = Type.Object({
  from: Type.Optional(Time),
  to: Type.Optional(Time),
  interval: Type.Optional(OneOf(['hour', 'day', 'month'], { title: 'Interval' })),
  timezone: Type.Optional(Type.String({ maxLength: 64, description: 'An IANA name; UTC unless given' })),
  bots: Type.Optional(OneOf(['include', 'exclude', 'only'], { title: 'Bots' })),
})
export type StatsQuery = Static<typeof StatsQuery>

export const LinkGroup = Type.Object({
  tag: Type.Optional(Type.String()),
  domain: Type.Optional(Host),
  all: Everyones,
})
export type LinkGroup = Static<typeof LinkGroup>

const Ranking = Type.Array(Type.Object({ name: Type.String(), visits: Type.Integer() }, { title: 'Share' }))
export type Ranking = Static<typeof Ranking>

/** Each comes from a dimension in the visits feature's `dimensions.ts`. */
const Rankings = {
  referrers: Ranking,
  countries: Ranking,
  browsers: Ranking,
  systems: Ranking,
  devices: Ranking,
}
export type RankingName = keyof typeof Rankings

export const Stats = Type.Object(
  {
    total: Type.Integer(),
    series: Type.Array(Type.Object({ at: Time, visits: Type.Integer() }, { title: 'Point' })),
    ...Rankings,
  },
  { title: 'Stats' },
)
export type Stats = Static<typeof Stats>

export const Visit = Type.Object(
  {
    at: Time,
    referrer: Text,
    userAgent: Text,
    browser: Text,
    os: Text,
    device: Text,
    country: Text,
    bot: Type.Boolean(),
  },
  { title: 'Visit' },
)
export type Visit = Static<typeof Visit>

const Maybe = Type.Optional(Text)
export const History = Strict({
  offset: Type.Integer({
    minimum: 0,
    description: "How many of the link's past visits, oldest first, come before these",
  }),
  visits: Type.Array(
    Strict({
      at: Time,
      referrer: Maybe,
      userAgent: Maybe,
      country: Type.Optional(Nullable(Type.String({ pattern: '^[A-Z]{2}$' }))),
    }),
    { maxItems: 1000 },
  ),
})
export type History = Static<typeof History>

export const Miss = Type.Object({ path: Type.String(), domain: Text, visits: Type.Integer(), lastAt: Time })
export type Miss = Static<typeof Miss>

export const CountryData = Type.Object({
  bundled: Type.Boolean({ description: 'GEO_DATABASE is not set' }),
  builtAt: Time,
})
export type CountryData = Static<typeof CountryData>
