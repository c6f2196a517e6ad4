// Workspaces, domains and users come and go, and none may leave a link behind.
import {
  addressesOf,
  endReports,
  isWorkspace,
  linksIn,
  linksOf,
  record,
  refuseIf,
  requireAdmin,
  requireRole,
} from '../world.js'
import { isLastOwner, pauseOrphanedWebhooks } from './people.js'

const HOSTS = ['one.example', 'two.example', 'three.example', 'four.example', 'five.example']
const MOST_WORKSPACES = 6
const FEWEST_USERS = 4
/** The actor of what the service does by itself. */
const SERVICE = '0'.repeat(24)

function closeWorkspace(world, { moment }, workspace) {
  endReports(world, (report) => report.workspace === workspace)
  for (const webhook of world.webhooks.filter((candidate) => candidate.workspace === workspace)) {
    webhook.pausedAt ??= moment
    webhook.isRemoved = true
  }
}

function handOver(world, deed, from, to) {
  for (const link of [...linksIn(world, from), ...linksIn(world, from, 'trashed')]) {
    link.workspace = to
    const released = link.managedBy && { managedBy: { from: link.managedBy, to: null } }
    link.managedBy = null
    record(world, link, deed, 'updated', { workspace: { from, to }, ...released })
  }
  for (const report of world.reports) if (report.workspace === from && report.link) report.workspace = to
}

export default {
  'create a workspace': {
    weight: 3,
    subjects: [],
    choose: ({ world, chance }) =>
      Object.keys(world.workspaces).length < MOST_WORKSPACES && {
        by: chance.oneOf(Object.keys(world.users)),
      },
    request: ({ step }) => ['POST', '/v1/workspaces', { name: `Team ${step}` }],
    apply(world, { by }, { body: { id } }) {
      world.workspaces[id] = { id, members: { [by]: 'owner' } }
      return 201
    },
  },

  'delete a workspace': {
    weight: 1,
    subjects: ['workspace', 'workspace', 'workspace'],
    isAloneOfItsKind: true,
    choose: ({ focus: { shared }, someone }) => shared && { by: someone(shared, 'owner'), workspace: shared },
    request: ({ workspace }) => ['DELETE', `/v1/workspaces/${workspace}`],
    apply(world, deed) {
      const { by, workspace } = deed
      requireRole(world, by, workspace, 'owner')
      refuseIf(linksIn(world, workspace).length > 0, 412)
      delete world.workspaces[workspace]
      closeWorkspace(world, deed, workspace)
      handOver(world, { ...deed, by: SERVICE }, workspace, by)
      return 204
    },
  },

  'add a domain': {
    weight: 3,
    subjects: [],
    choose: ({ chance, anAdmin }) => ({ by: anAdmin(), host: chance.oneOf(HOSTS) }),
    request: ({ host }) => ['POST', '/v1/domains', { host }],
    changesDomains: true,
    apply(world, { by, host }) {
      requireAdmin(world, by)
      refuseIf(world.domains.includes(host), 409)
      world.domains.push(host)
      return 201
    },
  },

  'delete a domain': {
    weight: 1,
    subjects: ['domain', 'domain'],
    isAloneOfItsKind: true,
    choose: ({ focus: { domain }, anAdmin }) => domain && { by: anAdmin(), host: domain },
    request: ({ host }) => ['DELETE', `/v1/domains/${host}`],
    changesDomains: true,
    apply(world, { by, host }) {
      requireAdmin(world, by)
      refuseIf(
        linksOf(world, 'live')
          .flatMap(addressesOf)
          .some(({ domain }) => domain === host),
        412,
      )
      world.domains = world.domains.filter((other) => other !== host)
      return 204
    },
  },

  'delete a user': {
    weight: 1,
    subjects: ['user'],
    isAloneOfItsKind: true,
    choose({ world, focus, chance, anAdmin }) {
      const others = Object.keys(world.users).filter((id) => id !== world.adminId)
      if (others.length < FEWEST_USERS) return undefined
      const user = others.includes(focus.workspace) ? focus.workspace : chance.oneOf(others)
      const heir = focus.otherWorkspace !== user && chance.percent(70) ? focus.otherWorkspace : undefined
      return { by: anAdmin(), user, heir }
    },
    request: ({ user, heir }) => ['DELETE', `/v1/users/${user}${heir ? `?transferTo=${heir}` : ''}`],
    apply(world, deed) {
      const { by, user, heir } = deed
      requireAdmin(world, by)
      refuseIf(heir && !isWorkspace(world, heir), 400)
      const workspaces = Object.values(world.workspaces)
      refuseIf(
        workspaces.some((workspace) => isLastOwner(workspace, user)),
        412,
      )
      for (const { members } of workspaces) delete members[user]
      delete world.users[user]
      pauseOrphanedWebhooks(world, deed)
      if (heir) handOver(world, deed, user, heir)
      closeWorkspace(world, deed, user)
      return 204
    },
  },
}
