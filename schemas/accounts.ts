import { type Static, Type } from '@sinclair/typebox'
import { Id, Name, Nullable, OneOf, Paging, Strict, Time } from './primitives.js'
import { AnyPassword, Proof, SecondFactor } from './sign-in.js'

export const Email = Type.String({
  maxLength: 254,
  pattern: '^\\s*[^\\s@]+@[^\\s@]+\\s*$',
  'x-expected': 'an email address',
  'x-reason': 'not-an-email',
})
export const Password = Type.String({ minLength: 8, maxLength: 1024 })

const RevokeKeys = Type.Optional(
  Type.Boolean({ description: 'With a new password: also revoke all personal keys' }),
)

export const Role = OneOf(['admin', 'user'])
export type Role = Static<typeof Role>
export const Scope = OneOf(['read', 'write', 'admin', 'create', 'conversions'])
export type Scope = Static<typeof Scope>

export const SignUp = Strict({ email: Email, userName: Name, password: Password })
export type SignUp = Static<typeof SignUp>
export const SignIn = Strict({
  email: Type.String({ maxLength: 254 }),
  password: AnyPassword,
  ...SecondFactor.properties,
})
export type SignIn = Static<typeof SignIn>

export const Profile = Type.Object(
  {
    id: Id,
    email: Nullable(Type.String()),
    userName: Type.String(),
    role: Role,
    language: Nullable(Type.String({ description: 'Of the dashboard; null follows the browser' })),
    createdAt: Time,
  },
  { title: 'User' },
)
export type Profile = Static<typeof Profile>
export const ProfileChange = Strict({
  ...Type.Partial(SignUp).properties,
  language: Type.Optional(Nullable(Type.String({ maxLength: 35 }))),
  ...Proof.properties,
  revokeKeys: RevokeKeys,
})
export type ProfileChange = Static<typeof ProfileChange>

export const Session = Type.Object({ token: Type.String(), expiresAt: Time, user: Profile })
export type Session = Static<typeof Session>

export const Setup = Type.Object({
  firstRun: Type.Boolean({ description: 'There is no account yet' }),
  signUp: Type.Boolean({ description: 'This request may create an account' }),
  signedIn: Type.Boolean({ description: 'This request carries a session cookie, which may have ended' }),
  baseUrl: Type.String({ description: 'What short URLs on the default domain start with' }),
  languages: Type.Array(Type.String(), {
    description: "The dashboard's, the best one for this request first",
  }),
  trashDays: Type.Integer(),
  personalWorkspaces: Type.Boolean({ description: 'Links can be made in a personal workspace' }),
  workspaceCreation: Type.Boolean({ description: 'Others than admins may create workspaces' }),
  workspaceDomains: Type.Boolean({ description: "A workspace's owners may add domains" }),
  checks: Type.Boolean({ description: 'Destinations are checked' }),
  mail: Type.Boolean({ description: 'Waypost sends email' }),
  keyMaxDays: Nullable(Type.Integer({ description: 'The longest life of a new key' })),
  passwords: Type.Boolean({ description: 'Accounts may sign in with a password' }),
  providers: Type.Array(Type.Object({ name: Type.String(), label: Type.String(), url: Type.String() })),
})
export type Setup = Static<typeof Setup>

export const User = Type.Object({
  ...Profile.properties,
  disabled: Type.Boolean(),
  secondFactor: Type.Boolean({ description: 'It has a passkey or an authenticator app' }),
})
export type User = Static<typeof User>
export const NewUser = Strict({
  ...SignUp.properties,
  role: Type.Optional(Role),
  disabled: Type.Optional(Type.Boolean()),
})
export type NewUser = Static<typeof NewUser>
export const UserChange = Type.Partial(NewUser)
export type UserChange = Static<typeof UserChange>

export const UserQuery = Type.Object({
  search: Type.Optional(Type.String({ maxLength: 254, description: 'Text in the name or the email' })),
  ...Paging,
})
export type UserQuery = Static<typeof UserQuery>

export const Removal = Type.Object({
  transferTo: Type.Optional(
    Type.String({ ...Id, description: 'The workspace that gets their personal links and trash' }),
  ),
})

export const Token = Type.String({ minLength: 1, maxLength: 200 })
export const OneTimeLink = Type.Object({ url: Type.String(), expiresAt: Time }, { title: 'OneTimeLink' })
export type OneTimeLink = Static<typeof OneTimeLink>
export const Reset = Strict({
  token: Token,
  password: Password,
  ...SecondFactor.properties,
  revokeKeys: RevokeKeys,
})
export type Reset = Static<typeof Reset>

export const Identity = Type.Object({
  provider: Nullable(Type.String({ description: 'The name of the provider whose identity is attached' })),
  hasPassword: Type.Boolean(),
})
export type Identity = Static<typeof Identity>
