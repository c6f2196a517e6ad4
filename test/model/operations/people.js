import { PASSWORD } from '../../support/service.js'
import { hasRole, higherOf, refuseIf, requireRole, ROLES } from '../world.js'

const MOST_USERS = 7

export const isLastOwner = ({ members }, user) =>
  members[user] === 'owner' && Object.values(members).filter((role) => role === 'owner').length === 1

/** A webhook is paused once the one who answers for it is no owner. */
export function pauseOrphanedWebhooks(world, { moment }) {
  for (const webhook of world.webhooks)
    if (!hasRole(world, webhook.voucher, webhook.workspace, 'owner')) webhook.pausedAt ??= moment
}

/** Someone who loses rights loses the invitations that could bring them back, and those that they made. */
export function endInvitations(world, workspace, user) {
  for (const invitation of world.invitations) {
    const isTheirs = invitation.invitee === user || (invitation.maker === user && user !== world.adminId)
    if (invitation.workspace === workspace && isTheirs) invitation.isOpen = false
  }
}

function setRole(world, deed, { workspace, user, role }) {
  const { members, directRoles } = world.workspaces[workspace]
  refuseIf(role !== 'owner' && isLastOwner(world.workspaces[workspace], user), 412)
  if (ROLES.indexOf(role) < ROLES.indexOf(members[user])) endInvitations(world, workspace, user)
  if (role) members[user] = role
  else delete members[user]
  delete directRoles?.[user]
  pauseOrphanedWebhooks(world, deed)
}

function chooseMember({ world, focus, chance, someone }) {
  const user = chance.oneOf(Object.keys(world.workspaces[focus.shared]?.members ?? {}))
  return user && { by: someone(focus.shared, 'owner'), workspace: focus.shared, user }
}

const memberPath = ({ workspace, user }) => `/v1/workspaces/${workspace}/members/${user}`

export default {
  'sign up': {
    weight: 1,
    subjects: [],
    choose: ({ world, step }) => Object.keys(world.users).length < MOST_USERS && { name: `user${step}` },
    request: ({ name }) => [
      'POST',
      '/create',
      { email: `${name}@example.com`, userName: name, password: PASSWORD },
    ],
    apply(world, { name }, { body: { user, token } }) {
      world.users[user?.id] = { id: user?.id, name, token }
      world.adminId ??= user?.id
      return 201
    },
  },

  invite: {
    weight: 4,
    subjects: [],
    choose: ({ world, focus, chance, someone }) =>
      focus.shared && {
        by: someone(focus.shared, 'owner'),
        workspace: focus.shared,
        invitee: chance.oneOf(Object.values(world.users)),
        role: chance.oneOf(ROLES),
      },
    request: ({ workspace, invitee, role }) => [
      'POST',
      '/v1/invitations',
      { workspace, role, email: `${invitee.name}@example.com` },
    ],
    apply(world, { by, workspace, invitee, role, step }, { body: { token } }) {
      requireRole(world, by, workspace, 'owner')
      world.invitations.push({ step, token, workspace, role, invitee: invitee.id, maker: by, isOpen: true })
      return 201
    },
  },

  'accept an invitation': {
    weight: 5,
    subjects: ['member'],
    choose({ world, chance }) {
      const usable = world.invitations.filter(({ invitee }) => invitee in world.users)
      const invitation = chance.oneOf(usable.slice(-4))
      return invitation && { by: invitation.invitee, token: invitation.token }
    },
    request: ({ token }) => ['POST', '/v1/invitations/accept', { token }],
    apply(world, deed) {
      const { by, token } = deed
      const invitation = world.invitations.find((candidate) => candidate.token === token)
      const { workspace, role, maker } = invitation
      refuseIf(!invitation.isOpen || !(workspace in world.workspaces), 410)
      refuseIf(!hasRole(world, maker, workspace, 'owner'), 410)
      invitation.isOpen = false
      const { members, directRoles = {} } = world.workspaces[workspace]
      members[by] = higherOf(members[by], role)
      if (by in directRoles) directRoles[by] = higherOf(directRoles[by], role)
      return 200
    },
  },

  'change a role': {
    weight: 2,
    subjects: [],
    choose(context) {
      const chosen = chooseMember(context)
      return chosen && { ...chosen, role: context.chance.oneOf(ROLES) }
    },
    request: (deed) => ['PUT', memberPath(deed), { role: deed.role }],
    apply(world, deed) {
      requireRole(world, deed.by, deed.workspace, 'owner')
      setRole(world, deed, deed)
      return 200
    },
  },

  'remove a member': {
    weight: 2,
    subjects: ['member'],
    isAloneOfItsKind: true,
    choose: chooseMember,
    request: (deed) => ['DELETE', memberPath(deed)],
    apply(world, deed) {
      const { by, workspace, user } = deed
      requireRole(world, by, workspace, by === user ? 'viewer' : 'owner')
      refuseIf(!(user in world.workspaces[workspace].members), 404)
      setRole(world, deed, { workspace, user })
      return 204
    },
  },

  'confirm a webhook': {
    weight: 1,
    subjects: [],
    choose({ world, chance, someone }) {
      const webhook = chance.oneOf(world.webhooks.filter(({ pausedAt, isRemoved }) => pausedAt && !isRemoved))
      return webhook && { by: someone(webhook.workspace, 'owner'), id: webhook.id }
    },
    request: ({ id }) => ['PATCH', `/v1/webhooks/${id}`, { disabled: false }],
    apply(world, { by, id }) {
      const webhook = world.webhooks.find((candidate) => candidate.id === id)
      requireRole(world, by, webhook.workspace, 'owner')
      Object.assign(webhook, { voucher: by, pausedAt: undefined })
      return 200
    },
  },
}
