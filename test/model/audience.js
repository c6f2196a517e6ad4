// What members, visitors and readers of reports are shown, beside what the model says.
import { differences } from './differences.js'
import { figuresOf, shownFigures, shownVariants, standing, variantsOf } from './figures.js'
import { linkPath } from './paths.js'
import { entryOf, fieldsOf, listedReports, sorted } from './records.js'
import { leakedInvitees, leaksToStrangers, leaksToUser } from './secrets.js'
import { answerAt, hasRole, linksIn, linksOf, linkVisitedAt, workspaceIds } from './world.js'

const figuresOfLinks = (links, view) =>
  figuresOf(
    {
      visits: links.flatMap(({ visits }) => visits),
      conversions: links.flatMap(({ conversions }) => conversions),
    },
    view,
  )

const tagged = (world, workspace, tag) => linksIn(world, workspace).filter(({ tags }) => tags.includes(tag))

/** A workspace keeps what happened while a link was there. */
function happenedIn(world, workspace) {
  const here = (list) =>
    linksOf(world).flatMap((link) => link[list].filter((one) => one.workspace === workspace))
  return { visits: here('visits'), conversions: here('conversions') }
}

function tagsOf(world, workspace) {
  const names = new Set(linksIn(world, workspace).flatMap(({ tags }) => tags))
  return [...names].toSorted().map((name) => {
    const links = tagged(world, workspace, name)
    return { name, links: links.length, visits: figuresOfLinks(links).total }
  })
}

const auditOf = (world, workspace) =>
  linksOf(world).flatMap(({ history }) =>
    history
      .filter((entry) => entry.workspace === workspace || entry.left === workspace)
      .map(({ code, action, actor }) => `${code} ${action} by ${actor}`),
  )

/** For each path: what to take from the reply, and what that should be. */
function pagesOf(world, workspace) {
  const links = linksIn(world, workspace)
  const query = `workspace=${workspace}`
  const list = `${query}&limit=1000`
  return [
    [
      `/v1/links?${list}`,
      ({ items }) => sorted(items.map((link) => ({ ...fieldsOf(link), visits: link.visits.total }))),
      sorted(links.map((link) => ({ ...fieldsOf(link), visits: link.visits.length }))),
    ],
    [
      `/v1/audit?${list}`,
      ({ items }) =>
        items
          .filter(({ type }) => type === 'link')
          .map(({ name, action, actor }) => `${name} ${action} by ${actor?.id}`)
          .toSorted(),
      auditOf(world, workspace).toSorted(),
    ],
    [
      `/v1/trash?${list}`,
      ({ items }) => sorted(items.map(({ link }) => fieldsOf(link))),
      sorted(linksIn(world, workspace, 'trashed').map(fieldsOf)),
    ],
    [
      `/v1/tags?${list}`,
      ({ items }) => items.map(({ name, links, visits }) => ({ name, links, visits })),
      tagsOf(world, workspace),
    ],
    [`/v1/stats?${query}`, shownFigures, figuresOf(happenedIn(world, workspace))],
    [
      `/v1/conversions?${list}`,
      ({ items }) => items.map(({ id, value }) => `${id} ${value}`).toSorted(),
      standing(happenedIn(world, workspace).conversions)
        .map(({ id, value }) => `${id} ${value}`)
        .toSorted(),
    ],
    ...tagsOf(world, workspace).map(({ name }) => [
      `/v1/stats?${query}&tag=${name}`,
      shownFigures,
      figuresOfLinks(tagged(world, workspace, name)),
    ]),
    ...links.flatMap((link) => [
      [
        linkPath(link, '/stats'),
        (stats) => [shownFigures(stats), shownVariants(stats)],
        [figuresOf(link), variantsOf(link)],
      ],
      [
        linkPath(link, '/visits'),
        ({ items }) => items.map(({ destination }) => destination).toSorted(),
        link.visits.map(({ url }) => url).toSorted(),
      ],
      [
        linkPath(link, '/history'),
        ({ items }) => items.map(entryOf),
        link.history.map(entryOf).toReversed().slice(0, 50),
      ],
    ]),
  ]
}

/** Each workspace is read by its member with the fewest rights, and tried by someone who has none. */
function memberChecks(service, world) {
  const users = Object.values(world.users).filter(({ isLapsed }) => !isLapsed)
  return workspaceIds(world).flatMap((workspace, position) => {
    const lacking = (role) => users.filter(({ id }) => !hasRole(world, id, workspace, role))
    const outsiders = lacking('viewer')
    const byRights = [...lacking('editor'), ...lacking('owner'), ...users.toReversed()]
    const member = byRights.find((user) => !outsiders.includes(user))
    const outsider = outsiders[position % outsiders.length]
    return pagesOf(world, workspace).flatMap(([path, take, wanted], index) =>
      [member, outsider].filter(Boolean).map((user) => async () => {
        const reply = await service.send(index % 2, user.token, 'GET', path)
        const key = `${user.name} reads ${path}`
        const found = reply.status === 200 ? take(reply.body) : reply.status
        const leaks = [
          ...leaksToUser(reply.text, user.id, [world]),
          ...leakedInvitees(reply.text, world, user.id, workspace),
        ]
        return [
          ...differences({ [key]: found }, { [key]: user === member ? wanted : 404 }),
          ...leaks.map((secret) => `${key}, and is shown ${secret}`),
        ]
      }),
    )
  })
}

/** A service key keeps its role whatever became of its maker, and a lapsed user's key does nothing. */
function keyChecks(service, world) {
  const ofServices = world.serviceKeys.map(({ id, key, workspace, role, isRevoked }) => ({
    name: `the service key ${id}`,
    token: key,
    wanted: isRevoked || !(workspace in world.workspaces) ? 401 : `${role} of ${workspace}`,
  }))
  const lapsed = Object.values(world.users).flatMap((user) => (user.isLapsed ? { ...user, wanted: 401 } : []))
  return [...ofServices, ...lapsed].map(({ name, token, wanted }, index) => async () => {
    const { status, body } = await service.send(index % 2, token, 'GET', '/v1/workspaces')
    const found = status === 200 ? body.items.map(({ role, id }) => `${role} of ${id}`).join() : status
    return differences({ [name]: found }, { [name]: wanted })
  })
}

function figuresOfReport(world, { workspace, link, tag, view }) {
  if (link) return figuresOf(world.links[link], view)
  return tag
    ? figuresOfLinks(tagged(world, workspace, tag), view)
    : figuresOf(happenedIn(world, workspace), view)
}

/** A report that has ended is gone, in one way or the other. */
function reportChecks(service, world, everShared) {
  const live = workspaceIds(world).flatMap((workspace) => listedReports(world, workspace))
  return everShared.map((url, index) => async () => {
    const report = live.find((candidate) => candidate.url === url)
    const reply = await service.send(index % 2, undefined, 'GET', new URL(url).pathname)
    const key = `the report ${JSON.stringify(report ?? url)}`
    const found = { 200: () => shownFigures(reply.body), 404: () => 'gone', 410: () => 'gone' }[
      reply.status
    ]?.()
    return [
      ...differences(
        { [key]: found ?? reply.status },
        { [key]: report ? figuresOfReport(world, report) : 'gone' },
      ),
      ...leaksToStrangers(reply.text, world).map((secret) => `${key} shows ${secret}`),
    ]
  })
}

/** `HEAD` is no visit, and is not told where a capped link leads. */
function redirectChecks(service, world) {
  const everUsed = linksOf(world).flatMap((link) => link.everAt)
  const served = everUsed.filter(({ domain }) => !domain || world.domains.includes(domain))
  return served.flatMap((address) =>
    [0, 1].map((instance) => async () => {
      const { status, location } = await service.browse(instance, 'HEAD', address)
      const link = linkVisitedAt(world, address)
      const answer = answerAt(world, address)
      const opened = link?.maxVisits ? 200 : link?.url
      const key = `instance ${instance} answers ${JSON.stringify(address)}`
      return differences(
        { [key]: status === 302 ? location.split('&wp_click=')[0] : status },
        { [key]: answer === 302 ? opened : answer },
      )
    }),
  )
}

/** Each check gives its complaints. */
export const audienceChecks = (service, world, everShared) => [
  ...redirectChecks(service, world),
  ...memberChecks(service, world),
  ...keyChecks(service, world),
  ...reportChecks(service, world, everShared),
]
