// Whether a caller may have the key that they ask for, and whose it is then.
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import type { NewKey } from '../../../schemas/keys.js'
import {
  BusinessRuleError,
  ForbiddenError,
  InvalidParameterError,
} from '../../platform/status-pages/errors.js'
import {
  asMember,
  type Caller,
  namedWorkspace,
  permitGiving,
  permitOnAccount,
  scopesOf,
} from '../access/caller.js'
import { hasPassed, keysLapseAt } from './lifetimes.js'
import type { KeyRecord } from './repository.js'

type Rights = Pick<KeyRecord, 'userId' | 'madeBy' | 'role' | 'workspace' | 'scopes'>

const needs = (field: string, other: string) =>
  new InvalidParameterError(field, `needs '${other}' beside it`).because('needs', { other })

function refuseAdminScope(scopes: KeyRecord['scopes']): void {
  if (scopes.includes('admin'))
    throw new InvalidParameterError('scopes', "cannot have 'admin' in a key for one workspace").because(
      'admin-key-in-workspace',
    )
}

async function permitServiceKey(
  { access }: FastifyInstance,
  caller: Caller,
  { role = 'editor', scopes }: Rights,
): Promise<ObjectId> {
  if (!namedWorkspace(caller)) throw needs('service', 'workspace')
  const workspace = await access.workspace(caller, 'manage')
  if (!access.isSignedInOrAdmin(caller))
    throw new ForbiddenError('A key cannot make a service key, which would outlast it: sign in to do that')
  if (!(await access.isShared(workspace)))
    throw new BusinessRuleError(
      'personal-workspace',
      'A personal workspace ends with its user: make service keys in a shared one',
    )
  refuseAdminScope(scopes)
  if (role === 'viewer' && scopes.some((scope) => scope !== 'read'))
    throw new InvalidParameterError('scopes', "can only be 'read' with the role viewer").because(
      'viewer-only-reads',
    )
  return workspace
}

async function permitBinding(
  { access }: FastifyInstance,
  caller: Caller,
  scopes: KeyRecord['scopes'],
): Promise<ObjectId> {
  const workspace = await access.workspace(caller, 'belong')
  refuseAdminScope(scopes)
  if (!(await access.has(asMember(caller), 'belong', workspace)))
    throw new ForbiddenError(
      "A workspace's key has its maker's role there: add yourself as a member first",
    ).because('not-a-member')
  return workspace
}

export async function rightsOfNewKey(app: FastifyInstance, caller: Caller, input: NewKey): Promise<Rights> {
  const maker = new ObjectId(permitOnAccount(caller, 'write'))
  if (input.role && !input.service) throw needs('role', 'service')
  const scopes = [
    ...new Set(input.scopes ?? (input.role === 'viewer' ? ['read' as const] : scopesOf('user'))),
  ]
  permitGiving(caller, scopes)

  // A lapsed user's own key would not work, and a service key would get round the lapse.
  const user = await app.people.withId(maker)
  if (user && hasPassed(keysLapseAt(app.settings, user)))
    throw new ForbiddenError(
      "This account's keys have lapsed: sign in through its identity provider first",
    ).because('lapsed')

  if (input.service) {
    const rights = { madeBy: maker, role: input.role ?? 'editor', scopes }
    return { ...rights, workspace: await permitServiceKey(app, caller, rights) }
  }
  const workspace = namedWorkspace(caller) ? await permitBinding(app, caller, scopes) : undefined
  return { userId: maker, scopes, workspace }
}
