import type { Role, Scope } from '../../../schemas/accounts.js'
import type { Actor } from '../../../schemas/history.js'
import type { WorkspaceRole } from '../../../schemas/workspaces.js'
import { ForbiddenError, UnauthorizedError } from '../../platform/status-pages/errors.js'

/** Who is asking, and what their credentials let them do. Only an admin's can hold the `admin` scope. */
export interface Caller {
  /** `null` for everyone without an account, who count as one caller. A service key stands for itself, with its own id. */
  userId: string | null
  userName?: string
  scopes: readonly Scope[]
  /** Set when the credential is a token. `passwordAt` is when its password was typed, if it was opened with one. */
  session?: { id: string; expiresAt: Date; epoch?: number; passwordAt?: Date }
  /** Set when the credential is an API key. Only a service key has a `role`. */
  key?: { id?: string; expiresAt?: Date; name?: string; workspace?: string; role?: WorkspaceRole }
  /** The workspace that they ask to act in, not checked yet. */
  workspace?: string
}

export const ANONYMOUS: Caller = { userId: null, scopes: [] }
/** Whoever holds the database's own credentials. */
export const OPERATOR: Caller = {
  userId: '0'.repeat(24),
  userName: 'The command line',
  scopes: ['read', 'write', 'admin'],
}
/** Waypost itself, for what its jobs do. */
export const SERVICE: Caller = { ...OPERATOR, userName: 'Waypost' }

export const CHALLENGE = 'Bearer realm="waypost"'

/** `write` includes these. */
const NARROW_SCOPES: readonly Scope[] = ['create', 'conversions']
const covers = (scopes: readonly Scope[], scope: Scope): boolean =>
  scopes.includes(scope) || (NARROW_SCOPES.includes(scope) && scopes.includes('write'))

export const isAdmin = (caller: Caller): boolean => caller.scopes.includes('admin')

/** Gives the caller's user id, if they have an account and this scope. */
export function permit(caller: Caller, scope: Scope): string {
  if (caller.userId === null)
    throw new UnauthorizedError('This needs an account: sign in, or send a token or a key', CHALLENGE)
  if (hasScope(caller, scope)) return caller.userId
  const wanted = NARROW_SCOPES.includes(scope)
    ? `'write' scope, and the narrower '${scope}'`
    : `'${scope}' scope`
  if (caller.key) throw new ForbiddenError(`This key lacks the ${wanted}`)
  throw new ForbiddenError('Only an admin may do this').because('admins-only')
}

/** For a change that only admins make. Like every change, it needs `write`. */
export function permitAdminChange(caller: Caller): void {
  permit(caller, 'admin')
  permit(caller, 'write')
}

/** A key that has leaked must not be able to take its account over, or to end it. */
export function requireSignIn(caller: Caller, action: string): void {
  if (caller.key) throw new ForbiddenError(`A key cannot ${action}: sign in to do that`)
}

/** What a service key does must end with it, so it lets nobody in, and shuts nobody out. */
export function requirePerson(caller: Caller, action: string): void {
  if (caller.key?.role) throw new ForbiddenError(`A service key cannot ${action}: that takes a person`)
}

/** A key with narrow scopes alone is told only of what it sends itself. */
export const isNarrow = ({ key, scopes }: Caller): boolean =>
  key !== undefined && !scopes.includes('read') && !scopes.includes('write')

/** Whose earlier requests this caller can repeat. A key must not be given what a stronger credential was told. */
export const senderOf = ({ key, userId }: Caller): string | null => key?.id ?? userId

/** For what belongs to an account rather than to a workspace. Gives the caller's user id. */
export function permitOnAccount(caller: Caller, scope: Scope): string {
  const userId = permit(caller, scope)
  if (caller.key?.workspace) throw new ForbiddenError('This key works in its workspace alone')
  return userId
}

export const inWorkspace = (caller: Caller, workspace: string | undefined): Caller =>
  workspace === undefined ? caller : { ...caller, workspace }

/** The caller without the workspace that their request named, for work on everyone's links. */
export const inNoWorkspace = ({ workspace, ...caller }: Caller): Caller => caller

/** The workspace that the request or its key names, if any. */
export const namedWorkspace = (caller: Caller): string | undefined =>
  caller.workspace ?? caller.key?.workspace

/** The caller with only the rights that their memberships give. */
export const asMember = (caller: Caller): Caller => ({
  ...caller,
  scopes: caller.scopes.filter((scope) => scope !== 'admin'),
})

/** For a dry run, which says what would happen if a key that may write did the same. Nothing may be stored with it. */
export const asIfItCouldWrite = (caller: Caller): Caller => ({
  ...caller,
  scopes: [...caller.scopes, 'write'],
})

/** The caller as a job stores them, to finish what they began. */
export const forLater = ({ session, ...caller }: Caller): Caller => caller

/** None for the anonymous and the service itself, whose rights never change. */
export const sourceOfRights = ({ userId, key }: Caller): { userId: string; keyId?: string } | undefined =>
  userId === null || userId === OPERATOR.userId ? undefined : { userId, keyId: key?.id }

/** A stored caller with only the scopes that they have now: none, if they are gone. */
export const heldTo = (caller: Caller, now: Caller | null | undefined): Caller => ({
  ...caller,
  scopes: caller.scopes.filter((scope) => now?.scopes.includes(scope)),
})

export const hasScope = (caller: Caller, scope: Scope): boolean => covers(caller.scopes, scope)

export const scopesOf = (role: Role): Scope[] =>
  role === 'admin' ? ['read', 'write', 'admin'] : ['read', 'write']

/** A key does no more than its account may do now. */
export const scopesOfKey = (given: Scope[], role: Role): Scope[] =>
  given.filter((scope) => covers(scopesOf(role), scope))

export function permitGiving(caller: Caller, scopes: Scope[]): void {
  const excess = scopes.find((scope) => !hasScope(caller, scope))
  if (excess) throw new ForbiddenError(`You cannot give a key the '${excess}' scope, which you lack`)
}

/** Gives the time at which the caller's new key is to expire: by default, together with the key that makes it. */
export function permitKeyUntil(caller: Caller, wanted: Date | undefined): Date | undefined {
  const latest = caller.key?.expiresAt
  if (latest && wanted && wanted > latest)
    throw new ForbiddenError('A key cannot make a key that outlives it')
  return wanted ?? latest
}

/** For interfaces in which an admin works on everyone's links unless they name a workspace. */
export const widestView = (caller: Caller): { all: boolean } => ({
  all: isAdmin(caller) && !caller.workspace,
})

/** Who to name in the history. */
export const actorOf = ({ userId, userName = '', key }: Caller): Actor | null =>
  userId === null ? null : { id: userId, userName, key: key?.name ?? null }
