import { type Static, Type } from '@sinclair/typebox'
import { Host } from './domains.js'
import { TagName } from './links.js'
import { Id, Name, Nullable, OneOf, Paging, Strict, Time } from './primitives.js'
import { Filters, Goal, Period } from './visits.js'

const Text = Nullable(Type.String())

export const NewConversion = Strict({
  clickId: Type.String({ maxLength: 400, description: 'The `wp_click` that the visitor arrived with' }),
  name: Name,
  value: Type.Optional(
    Nullable(
      Type.Integer({ minimum: 0, maximum: 1e12, description: "In ISO 4217's minor units, such as cents" }),
    ),
  ),
  currency: Type.Optional(
    Nullable(Type.String({ pattern: '^[A-Za-z]{3}$', 'x-expected': 'a currency code such as EUR' })),
  ),
  externalId: Type.Optional(
    Nullable(Type.String({ minLength: 1, maxLength: 200, description: "Such as an order's number" })),
  ),
})
export type NewConversion = Static<typeof NewConversion>

export const Conversion = Type.Object(
  {
    id: Type.String(),
    name: Type.String(),
    value: Nullable(Type.Integer({ description: 'What is left after refunds' })),
    refunded: Type.Integer(),
    currency: Text,
    externalId: Text,
    code: Type.String(),
    domain: Text,
    clickedAt: Time,
    createdAt: Time,
  },
  { title: 'Conversion' },
)
export type Conversion = Static<typeof Conversion>

export const ConversionParams = Type.Object({
  id: Type.String({ pattern: '^[\\da-f]{32}$', 'x-expected': "a conversion's id" }),
})

export const ConversionQuery = Strict({
  code: Type.Optional(Type.String({ minLength: 1, description: "This link's alone" })),
  domain: Type.Optional(Host),
  name: Type.Optional(Name),
  externalId: Type.Optional(Type.String({ minLength: 1, maxLength: 200 })),
  from: Type.Optional(Time),
  to: Type.Optional(Time),
  ...Paging,
})
export type ConversionQuery = Static<typeof ConversionQuery>

export const Refund = Strict({
  value: Type.Integer({
    minimum: 1,
    maximum: 1e12,
    description: "In the conversion's currency and minor units",
  }),
  externalId: Type.Optional(
    Nullable(Type.String({ minLength: 1, maxLength: 200, description: 'With it, a repeat changes nothing' })),
  ),
})
export type Refund = Static<typeof Refund>

export const WithdrawalQuery = Strict({
  createdAt: Type.Optional(
    Type.String({ ...Time, description: 'With it, a repeat spares one that was reported again' }),
  ),
})
export type Withdrawal = Static<typeof WithdrawalQuery>

export const ReportView = Strict(
  {
    days: Type.Optional(
      Type.Integer({ minimum: 1, maximum: 3660, description: 'Today and the days before it' }),
    ),
    range: Type.Optional(OneOf(['24h', '12m'], { description: 'The last 24 hours, or the last 12 months' })),
    ...Period.properties,
    goal: Goal,
    ...Filters.properties,
  },
  { title: 'ReportView' },
)
export type ReportView = Static<typeof ReportView>

export const NewReport = Strict({
  name: Name,
  code: Type.Optional(Nullable(Type.String())),
  domain: Type.Optional(Nullable(Host)),
  tag: Type.Optional(Nullable(TagName)),
  expiresAt: Type.Optional(Nullable(Time)),
  view: Type.Optional(ReportView),
  password: Type.Optional(Nullable(Type.String({ minLength: 1, maxLength: 1024 }))),
})
export type NewReport = Static<typeof NewReport>

export const Report = Type.Object(
  {
    id: Id,
    name: Type.String(),
    code: Text,
    domain: Text,
    tag: Text,
    url: Nullable(Type.String({ description: 'Shown to those who may make reports' })),
    view: ReportView,
    hasPassword: Type.Boolean(),
    expiresAt: Nullable(Time),
    createdAt: Time,
  },
  { title: 'Report' },
)
export type Report = Static<typeof Report>
