// What an admin reads of the service's records, beside what the model says. This also tells how a race ended.
import { linkPath } from './paths.js'
import { linksOf, workspaceIds } from './world.js'

const ALL = { all: true, limit: 1000 }

export const sorted = (items) => items.toSorted((a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1))

export const fieldsOf = ({
  code,
  domain,
  aliases,
  workspace,
  url,
  title,
  tags,
  disabled,
  blocked,
  maxVisits,
  managedBy,
}) => ({
  code,
  domain,
  aliases,
  workspace,
  url,
  title,
  tags,
  disabled,
  blocked,
  maxVisits,
  managedBy,
})

export const entryOf = ({ action, actor, changes }) => ({
  action,
  actor: actor?.id ?? actor,
  changes: action === 'updated' ? changes : undefined,
})

/** A link as far as the API shows it: the trash shows no history, and a purged link is not there. */
export function recordOfLink(link) {
  if (!link || link.state === 'purged') return undefined
  return { ...fieldsOf(link), history: link.state === 'live' ? link.history.map(entryOf) : 'in the trash' }
}

export const listedReports = (world, workspace) =>
  world.reports.filter(
    (report) => report.workspace === workspace && (!report.link || world.links[report.link].state === 'live'),
  )

const reportOf = ({ id, tag }) => ({ id, tag: tag ?? null })

/** Flat, so that a difference names its place. A destination belongs to one link. */
export function recordsOfModel(world) {
  const records = { domains: world.domains.toSorted() }
  for (const link of linksOf(world))
    if (link.state !== 'purged') records[`link to ${link.url}`] = recordOfLink(link)
  for (const { id, members } of Object.values(world.workspaces)) records[`members of ${id}`] = members
  for (const id of workspaceIds(world))
    records[`reports of ${id}`] = sorted(listedReports(world, id).map(reportOf))
  return records
}

export async function recordsOfService({ read }) {
  const [links, trash, workspaces, users, domains] = await Promise.all([
    read('/v1/links', { ...ALL, fresh: false }),
    read('/v1/trash', ALL),
    read('/v1/workspaces', ALL),
    read('/v1/users', { limit: 1000 }),
    read('/v1/domains'),
  ])
  const records = { domains: domains.items.map(({ host }) => host).toSorted() }
  const shared = workspaces.items.filter(({ personal }) => !personal)
  const holders = [...links.items, ...trash.items.map(({ link }) => link)].map((link) => link.workspace)
  const everyWorkspace = new Set([...[...shared, ...users.items].map(({ id }) => id), ...holders])
  for (const { link } of trash.items)
    records[`link to ${link.url}`] = { ...fieldsOf(link), history: 'in the trash' }

  await Promise.all([
    ...links.items.map(async (link) => {
      const { items, status } = await read(linkPath(link, '/history'), { limit: 1000 })
      records[`link to ${link.url}`] = {
        ...fieldsOf(link),
        history: status ?? items.toReversed().map(entryOf),
      }
    }),
    ...shared.map(async ({ id }) => {
      const { items } = await read(`/v1/workspaces/${id}/members`)
      records[`members of ${id}`] = Object.fromEntries(items.map((member) => [member.id, member.role]))
    }),
    ...[...everyWorkspace].map(async (workspace) => {
      const { items, status } = await read('/v1/reports', { workspace, limit: 1000 })
      records[`reports of ${workspace}`] = status ?? sorted(items.map(reportOf))
    }),
  ])
  return records
}
