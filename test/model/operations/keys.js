// People who come from a provider, act with a personal key, stay away and return; and keys that outlive their makers.
import { GROUP_ROLE, GROUP_WORKSPACE } from '../provider.js'
import { hasRole, higherOf, refuseIf, requireRole, ROLES } from '../world.js'
import { endInvitations, pauseOrphanedWebhooks } from './people.js'

const fromProvider = (world) => Object.values(world.users).filter((user) => user.isFromProvider)

function joinGroup(world, user) {
  const workspace = world.workspaces[GROUP_WORKSPACE]
  if (!workspace || user in workspace.directRoles) return
  workspace.directRoles[user] = workspace.members[user]
  workspace.members[user] = higherOf(workspace.members[user], GROUP_ROLE)
}

function leaveGroup(world, deed, user) {
  const workspace = world.workspaces[GROUP_WORKSPACE]
  if (!workspace || !(user in workspace.directRoles)) return
  const direct = workspace.directRoles[user]
  if (ROLES.indexOf(direct) < ROLES.indexOf(workspace.members[user]))
    endInvitations(world, GROUP_WORKSPACE, user)
  if (direct) workspace.members[user] = direct
  else delete workspace.members[user]
  delete workspace.directRoles[user]
  pauseOrphanedWebhooks(world, deed)
}

export default {
  'arrive from the provider': {
    weight: 2,
    subjects: [],
    choose: ({ world, step }) => fromProvider(world).length === 0 && { name: `staff${step}` },
    send: (service, _world, { instance, name }) =>
      service.send(instance, service.provider.tokenOf(name, true), 'POST', '/v1/keys', { name }),
    apply(world, { name }, { body: { user, key } }) {
      world.users[user?.id] = { id: user?.id, name, token: key, isFromProvider: true }
      joinGroup(world, user?.id)
      return 201
    },
  },

  'stay away until it lapses': {
    weight: 3,
    subjects: [],
    choose({ world, chance }) {
      const user = chance.oneOf(fromProvider(world).filter(({ isLapsed }) => !isLapsed))
      return user && { user: user.id }
    },
    async send(service, world, { instance, user }) {
      await service.provider.letLapse(user)
      return service.send(instance, world.users[user].token, 'GET', '/v1/me')
    },
    apply(world, deed) {
      world.users[deed.user].isLapsed = true
      leaveGroup(world, deed, deed.user)
      return 401
    },
  },

  'sign in at the provider': {
    weight: 6,
    subjects: [],
    choose({ world, chance }) {
      const user = chance.oneOf(fromProvider(world))
      return user && { user: user.id, isInGroup: chance.percent(70) }
    },
    send: (service, world, { instance, user, isInGroup }) =>
      service.send(instance, service.provider.tokenOf(world.users[user].name, isInGroup), 'GET', '/v1/me'),
    apply(world, deed) {
      world.users[deed.user].isLapsed = false
      if (deed.isInGroup) joinGroup(world, deed.user)
      else leaveGroup(world, deed, deed.user)
      return 200
    },
  },

  'make a service key': {
    weight: 2,
    subjects: [],
    choose: ({ focus: { shared }, chance, someone }) =>
      shared && { by: someone(shared, 'owner'), workspace: shared, role: chance.oneOf(ROLES) },
    request: ({ workspace, role }) => [
      'POST',
      `/v1/keys?workspace=${workspace}`,
      { name: 'Program', service: true, role },
    ],
    apply(world, { by, workspace, role }, { body: { id, key } }) {
      requireRole(world, by, workspace, 'owner')
      // They act with a personal key, which a service key would outlast.
      refuseIf(world.users[by].isFromProvider, 403)
      world.serviceKeys.push({ id, key, workspace, role, isRevoked: false })
      return 201
    },
  },

  'revoke a service key': {
    weight: 1,
    subjects: [],
    choose({ world, chance, someone }) {
      const key = chance.oneOf(world.serviceKeys)
      return key && { by: someone(key.workspace, 'owner'), id: key.id }
    },
    request: ({ id }) => ['DELETE', `/v1/keys/${id}`],
    apply(world, { by, id }) {
      const key = world.serviceKeys.find((candidate) => candidate.id === id)
      refuseIf(key.isRevoked || !(key.workspace in world.workspaces), 404)
      refuseIf(!hasRole(world, by, key.workspace, 'owner'), 404)
      key.isRevoked = true
      return 204
    },
  },
}
