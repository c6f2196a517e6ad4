// Second factors and sessions.
import { type Static, Type } from '@sinclair/typebox'
import { Id, Name, Nullable, Strict, Time } from './primitives.js'

export const AnyPassword = Type.String({ maxLength: 1024 })
export const Otp = Type.String({
  maxLength: 64,
  description: 'The code that an authenticator app shows, or a recovery code',
})

/** WebAuthn's own JSON, which its libraries read and write. */
const WebAuthn = (description: string) =>
  Type.Unsafe<object>({ type: 'object', additionalProperties: true, description })
export const PasskeyOptions = WebAuthn('For `navigator.credentials`. Good once, for five minutes.')
export const PasskeyAnswer = WebAuthn('The credential that `navigator.credentials` gave, as JSON')

export const SecondFactor = Strict({ otp: Type.Optional(Otp), passkey: Type.Optional(PasskeyAnswer) })
export type SecondFactor = Static<typeof SecondFactor>

/** Any one of these shows that the account's holder is still the one who asks. */
export const Proof = Strict({ currentPassword: Type.Optional(AnyPassword), ...SecondFactor.properties })
export type Proof = Static<typeof Proof>

export const Factors = Type.Object({
  totp: Type.Boolean({ description: 'An authenticator app is set up' }),
  passkeys: Type.Integer(),
  recoveryCodes: Type.Integer({ description: 'How many are left' }),
  required: Type.Boolean({ description: 'This account must have a second factor' }),
})
export type Factors = Static<typeof Factors>

export const TotpSecret = Type.Object({
  secret: Type.String({ description: 'In base 32, for typing' }),
  uri: Type.String({ description: 'An otpauth: address' }),
  qr: Type.String({ description: 'The QR code of `uri`, as a data: address' }),
})
export type TotpSecret = Static<typeof TotpSecret>

export const RecoveryCodes = Type.Object({
  recoveryCodes: Type.Array(Type.String(), { description: 'Each works once as `otp`. Shown only here.' }),
})
export type RecoveryCodes = Static<typeof RecoveryCodes>

export const NewPasskey = Strict({
  name: Name,
  credential: PasskeyAnswer,
})
export type NewPasskey = Static<typeof NewPasskey>

export const Passkey = Type.Object(
  { id: Id, name: Type.String(), createdAt: Time, lastUsedAt: Nullable(Time) },
  { title: 'Passkey' },
)
export type Passkey = Static<typeof Passkey>

export const AddedPasskey = Type.Object({
  ...Passkey.properties,
  recoveryCodes: Nullable(Type.Array(Type.String(), { description: "With an account's first factor" })),
})
export type AddedPasskey = Static<typeof AddedPasskey>

export const ListedSession = Type.Object(
  {
    id: Id,
    createdAt: Time,
    lastUsedAt: Time,
    browser: Nullable(Type.String({ description: 'And its system, as it last named itself' })),
    current: Type.Boolean({ description: 'This request was made with it' }),
  },
  { title: 'ListedSession' },
)
export type ListedSession = Static<typeof ListedSession>
