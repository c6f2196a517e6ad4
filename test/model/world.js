// What the service should hold, as plain data, and the rules that several operations share.

export const ROLES = ['viewer', 'editor', 'owner']

export const higherOf = (a, b) => (ROLES.indexOf(a) > ROLES.indexOf(b) ? a : b)

export const emptyWorld = () => ({
  adminId: undefined,
  /** By id: `{ id, name, token, isFromProvider, isLapsed }`. The token of a provider's user is their key. */
  users: {},
  /** The shared ones, by id: `{ id, members: { userId: role } }`. The group's has `directRoles`: what its people have without it. */
  workspaces: {},
  domains: [],
  /** By serial number. Purged ones stay, since their visits still count for their workspaces. */
  links: {},
  invitations: [],
  serviceKeys: [],
  reports: [],
  webhooks: [],
  /** The last bulk change, until it is undone. */
  undoable: undefined,
})

export class Refusal extends Error {
  constructor(status) {
    super(`refused with ${status}`)
    this.status = status
  }
}

export function refuseIf(condition, status) {
  if (condition) throw new Refusal(status)
}

export const linksOf = (world, state) =>
  Object.values(world.links).filter((link) => !state || link.state === state)

export const linksIn = (world, workspace, state = 'live') =>
  linksOf(world, state).filter((link) => link.workspace === workspace)

export const addressesOf = ({ code, domain, aliases }) => [{ code, domain }, ...aliases]
export const isSameAddress = (a, b) => a.code === b.code && a.domain === b.domain
export const isAlike = (a, b) => a.code.toLowerCase() === b.code.toLowerCase() && a.domain === b.domain
export const isAt = (link, address) => addressesOf(link).some((own) => isSameAddress(own, address))

export const linkAt = (world, address) => linksOf(world, 'live').find((link) => isAt(link, address))

/** A visitor is forgiven the case, where that leaves one link. */
export function linkVisitedAt(world, address) {
  const alike = linksOf(world, 'live').filter((link) =>
    addressesOf(link).some((own) => isAlike(own, address)),
  )
  return linkAt(world, address) ?? (alike.length === 1 ? alike[0] : undefined)
}

const holdsLinks = (world, workspace) =>
  linksIn(world, workspace).length + linksIn(world, workspace, 'trashed').length > 0

/** A deleted user's workspace lasts for as long as it has links. */
export const isWorkspace = (world, id) => id in world.workspaces || id in world.users || holdsLinks(world, id)

/** Such a workspace takes no further links. */
export const refuseIfOrphaned = (world, id) => refuseIf(!(id in world.workspaces || id in world.users), 404)

export const workspaceIds = (world) => [
  ...new Set([
    ...Object.keys(world.workspaces),
    ...Object.keys(world.users),
    ...linksOf(world).flatMap((link) => (link.state === 'purged' ? [] : link.workspace)),
  ]),
]

function roleIn(world, user, workspace) {
  if (!(user in world.users) || !isWorkspace(world, workspace)) return undefined
  if (user === workspace || user === world.adminId) return 'owner'
  return world.workspaces[workspace]?.members[user]
}

export const hasRole = (world, user, workspace, least) =>
  ROLES.indexOf(roleIn(world, user, workspace)) >= ROLES.indexOf(least)

export function requireRole(world, user, workspace, least) {
  refuseIf(!(user in world.users), 401)
  refuseIf(!roleIn(world, user, workspace), 404)
  refuseIf(!hasRole(world, user, workspace, least), 403)
}

export const requireAdmin = (world, user) => refuseIf(user !== world.adminId, 403)

export const refuseIfBlocked = (world, user, link) => refuseIf(link.blocked && user !== world.adminId, 403)

export function editableLink(world, user, address) {
  const link = linkAt(world, address)
  refuseIf(!link, 404)
  requireRole(world, user, link.workspace, 'editor')
  refuseIfBlocked(world, user, link)
  return link
}

export function record(world, link, { by, step, moment, instance }, action, changes = {}) {
  const left = changes.workspace?.from
  link.everAt.push(
    ...addressesOf(link).filter((own) => !link.everAt.some((past) => isSameAddress(past, own))),
  )
  link.history.push({
    action,
    actor: by,
    changes,
    step,
    moment,
    instance,
    code: link.code,
    url: link.url,
    workspace: link.workspace,
    left,
    isSilent: action === 'erased' || (action === 'updated' && link.state === 'trashed'),
  })
}

export function endReports(world, isEnded) {
  world.reports = world.reports.filter((report) => !isEnded(report))
}

/** Gives the link these fields, and says whether that changed it. */
export function change(world, link, deed, fields) {
  const changes = {}
  const isMoved = (fields.workspace ?? link.workspace) !== link.workspace
  for (const [name, to] of Object.entries({ ...fields, ...(isMoved && { managedBy: null }) })) {
    if (JSON.stringify(link[name]) === JSON.stringify(to)) continue
    changes[name] = { from: link[name], to }
    link[name] = to
  }
  if (Object.keys(changes).length === 0) return false
  record(world, link, deed, 'updated', changes)
  if (changes.rules) link.firstVisitOfSplit = link.visits.length
  if (changes.workspace)
    endReports(world, (report) => report.link === link.serial && report.workspace !== link.workspace)
  return true
}

export function purge(world, link) {
  link.state = 'purged'
  endReports(world, (report) => report.link === link.serial)
}

export function discard(world, link, deed, isPurged) {
  link.state = 'trashed'
  record(world, link, deed, 'deleted')
  if (isPurged) purge(world, link)
}

/** Whether a stranger who follows the link learns where it leads. */
export const isOpen = (link) => link.state === 'live' && !link.disabled && !link.blocked && !link.maxVisits

/** The status that a visitor gets. */
export function answerAt(world, address) {
  const link = linkVisitedAt(world, address)
  if (!link) return 404
  const isUsedUp = link.maxVisits !== null && link.visits.length >= link.maxVisits
  return link.blocked || link.disabled || isUsedUp ? 410 : 302
}
