import { type Static, type TSchema, Type } from '@sinclair/typebox'
import { Email, Password, Profile, Token } from './accounts.js'
import { Host, MAX_ALLOWED_HOSTS } from './domains.js'
import { Id, Name, Nullable, OneOf, Paging, Strict, Time } from './primitives.js'

/** Each may do all that the ones before it may. */
export const ROLES = ['viewer', 'editor', 'owner'] as const
export const WorkspaceRole = OneOf(ROLES)
export type WorkspaceRole = Static<typeof WorkspaceRole>

export const WorkspaceId = Type.Optional(
  Type.String({ ...Id, description: 'The workspace to act in; your personal one unless given' }),
)

const eachUtm = <T extends TSchema>(schema: T) => ({
  source: schema,
  medium: schema,
  campaign: schema,
  term: schema,
  content: schema,
})
const UtmValue = Nullable(Type.String({ maxLength: 200 }))

export const UtmTemplate = Type.Object(
  { name: Type.String(), ...eachUtm(UtmValue) },
  { title: 'UtmTemplate' },
)
export type UtmTemplate = Static<typeof UtmTemplate>
const NewUtmTemplate = Strict(
  {
    name: Name,
    ...eachUtm(Type.Optional(UtmValue)),
  },
  { title: 'NewUtmTemplate' },
)
export const UtmValues = Type.Object(eachUtm(Type.Array(Type.String())), { title: 'UtmValues' })
export type UtmValues = Static<typeof UtmValues>

const DefaultDomain = Nullable(Type.String({ ...Host, description: 'For links that name none' }))
const AllowedHosts = Nullable(
  Type.Array(Host, {
    minItems: 1,
    maxItems: MAX_ALLOWED_HOSTS,
    description: 'New destinations must be on these or their subdomains; null for any',
  }),
)

export const Workspace = Type.Object(
  {
    id: Id,
    name: Type.String(),
    personal: Type.Boolean(),
    role: WorkspaceRole,
    defaultDomain: DefaultDomain,
    allowedHosts: AllowedHosts,
    utmTemplates: Type.Array(UtmTemplate),
  },
  { title: 'Workspace' },
)
export type Workspace = Static<typeof Workspace>
export const WorkspaceName = Strict({ name: Name })
export type WorkspaceName = Static<typeof WorkspaceName>
export const WorkspaceChange = Type.Partial(
  Strict({
    name: Name,
    defaultDomain: DefaultDomain,
    allowedHosts: AllowedHosts,
    utmTemplates: Nullable(Type.Array(NewUtmTemplate, { maxItems: 50 })),
  }),
)
export type WorkspaceChange = Static<typeof WorkspaceChange>
export const WorkspaceQuery = Strict({
  all: Type.Optional(Type.Boolean({ description: 'Admins: every shared workspace' })),
  ...Paging,
})
export type WorkspaceQuery = Static<typeof WorkspaceQuery>

export const Member = Type.Object(
  {
    id: Id,
    userName: Type.String(),
    email: Nullable(Type.String()),
    role: WorkspaceRole,
    provider: Nullable(Type.String({ description: 'The provider whose group gives this role' })),
    lapsesAt: Nullable(
      Type.String({
        ...Time,
        description: "A group's role ends then, until they sign in through the provider",
      }),
    ),
  },
  { title: 'Member' },
)
export type Member = Static<typeof Member>
export const MemberParams = Type.Object({ id: Id, userId: Id })
export const MemberChange = Strict({ role: WorkspaceRole })

export const NewInvitation = Strict({
  email: Email,
  workspace: Type.Optional(Id),
  role: Type.Optional(OneOf(ROLES, { description: 'editor unless given' })),
})
export type NewInvitation = Static<typeof NewInvitation>
export const Invitation = Type.Object(
  {
    id: Id,
    email: Type.String(),
    workspace: Nullable(Id),
    role: Nullable(WorkspaceRole),
    createdAt: Time,
    expiresAt: Time,
  },
  { title: 'Invitation' },
)
export type Invitation = Static<typeof Invitation>
export const CreatedInvitation = Type.Object(
  { ...Invitation.properties, token: Type.String({ description: 'Shown only here' }), url: Type.String() },
  { title: 'CreatedInvitation' },
)
export type CreatedInvitation = Static<typeof CreatedInvitation>

export const InvitationPreview = Type.Object({
  email: Type.String(),
  invitedBy: Type.String(),
  workspaceName: Nullable(Type.String()),
  role: Nullable(WorkspaceRole),
  createsAccount: Type.Boolean({ description: 'Someone without an account can make one with it' }),
})
export type InvitationPreview = Static<typeof InvitationPreview>

export const Acceptance = Strict({
  token: Token,
  userName: Type.Optional(Name),
  password: Type.Optional(Password),
})
export type Acceptance = Static<typeof Acceptance>
export const Joined = Type.Object(
  {
    workspace: Nullable(Workspace),
    user: Profile,
    token: Type.Optional(Type.String({ description: 'For a new account, its session' })),
    expiresAt: Type.Optional(Time),
  },
  { title: 'Joined' },
)
export type Joined = Static<typeof Joined>
