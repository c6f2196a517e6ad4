import { addressOf } from '../paths.js'
import {
  answerAt,
  editableLink,
  endReports,
  hasRole,
  linksOf,
  linkVisitedAt,
  refuseIf,
  refuseIfOrphaned,
  requireRole,
} from '../world.js'

const ORDERS = ['first', 'second']
const SOURCES = {
  '': 'direct',
  'https://m.facebook.com/': 'Facebook',
  'android-app://com.facebook.katana/': 'Facebook',
  'https://www.news.example/': 'news.example',
  'https://news.example/today': 'news.example',
}
const VIEWS = [undefined, { days: 2, timezone: 'Asia/Kathmandu' }, { source: 'facebook' }, { bots: 'only' }]

function chooseConversion({ world, focus, chance, someone }) {
  const all = linksOf(world).flatMap(({ serial, conversions }) =>
    conversions.map((one) => ({ ...one, serial })),
  )
  const chosen = focus.subject ? all.at(-1) : chance.oneOf(all)
  if (!chosen) return undefined
  const { serial, id, workspace } = chosen
  return { by: someone(chance.oneOf([workspace, world.links[serial].workspace]), 'editor'), serial, id }
}

/** Editors of the workspace where it was reported may, and those of the one that has its link now. */
function mendable(world, { by, serial, id }) {
  const link = world.links[serial]
  const conversion = link.conversions.find((one) => one.id === id && !one.isWithdrawn)
  refuseIf(!(by in world.users), 401)
  refuseIf(!conversion, 404)
  const workspaces = [conversion.workspace, ...(link.state === 'purged' ? [] : [link.workspace])]
  const isAnywhere = (role) => by === world.adminId || workspaces.some((one) => hasRole(world, by, one, role))
  refuseIf(!isAnywhere('viewer'), 404)
  refuseIf(!isAnywhere('editor'), 403)
  return conversion
}

export default {
  visit: {
    weight: 16,
    subjects: [],
    choose({ world, focus, chance }) {
      const link = chance.percent(85) ? focus.link : chance.oneOf(linksOf(world))
      const how = { isTested: chance.percent(70), referer: chance.oneOf(Object.keys(SOURCES)) }
      const address = link && chance.oneOf(link.everAt)
      return address && (!address.domain || world.domains.includes(address.domain)) && { address, how }
    },
    send: (service, world, { address, instance, how }) => service.visit(world, address, instance, how),
    apply(world, { address, moment, how = {} }, { location = '' }) {
      const status = answerAt(world, address)
      if (status !== 302) return status
      const link = linkVisitedAt(world, address)
      const [url, clickId] = location.split('&wp_click=')
      const urls = (how.isTested && link.rules[0]?.split.map((variant) => variant.url)) || [link.url]
      if (!urls.includes(url)) return `302 to ${urls.join(' or ')}`
      link.visits.push({
        url,
        clickId,
        source: SOURCES[how.referer ?? ''],
        workspace: link.workspace,
        moment,
      })
      return status
    },
  },

  convert: {
    weight: 6,
    subjects: ['conversion'],
    choose({ world, focus, chance, step, someone }) {
      const visited = linksOf(world).filter(({ visits }) => visits.length > 0)
      const converted = visited.filter(({ conversions }) => conversions.length > 0)
      const link = focus.subject ? visited.at(-1) : chance.oneOf([...visited, ...converted, ...converted])
      if (!link) return undefined
      const externalId = chance.oneOf([null, ...ORDERS.map((order) => `${order} of ${link.serial}`)])
      const body = { clickId: chance.oneOf(link.visits).clickId, name: 'sale', externalId }
      const by = someone(link.workspace, 'editor')
      return { by, serial: link.serial, body: { ...body, value: step, currency: 'EUR' } }
    },
    request: ({ body }) => ['POST', '/v1/conversions', body],
    apply(world, { by, serial, moment, body: { clickId, externalId, value } }, reply) {
      const link = world.links[serial]
      refuseIf(link.state === 'purged', 404)
      requireRole(world, by, link.workspace, 'editor')
      const identity = externalId ?? clickId
      if (link.conversions.some((one) => one.identity === identity && !one.isWithdrawn)) return 200
      const { workspace } = link
      const { source } = link.visits.find((visit) => visit.clickId === clickId)
      const told = [{ line: `conversion.created ${value}`, moment }]
      link.conversions.push({ id: reply.body.id, identity, clickId, source, value, workspace, told })
      return 201
    },
  },

  refund: {
    weight: 3,
    subjects: ['conversion'],
    choose(choices) {
      const chosen = chooseConversion(choices)
      return chosen && { ...chosen, value: choices.chance.oneOf([1, 5, 40]) }
    },
    request: ({ id, value }) => ['POST', `/v1/conversions/${id}/refunds`, { value }],
    apply(world, deed) {
      const conversion = mendable(world, deed)
      refuseIf(deed.value > conversion.value, 400)
      conversion.value -= deed.value
      conversion.told.push({ line: `conversion.refunded ${deed.id}`, moment: deed.moment })
      return 201
    },
  },

  withdraw: {
    weight: 2,
    subjects: ['conversion'],
    choose: chooseConversion,
    request: ({ id }) => ['DELETE', `/v1/conversions/${id}`],
    apply(world, deed) {
      const conversion = mendable(world, deed)
      conversion.isWithdrawn = true
      conversion.told.push({ line: `conversion.withdrawn ${deed.id}`, moment: deed.moment })
      return 204
    },
  },

  share: {
    weight: 5,
    subjects: ['link'],
    choose({ focus: { link, workspace, tag, subject }, chance, someone }) {
      const about = subject === 'link' ? 'link' : chance.oneOf(['link', 'tag', 'tag', 'workspace'])
      const view = chance.oneOf(VIEWS)
      if (about === 'link')
        return link && { by: someone(link.workspace, 'editor'), address: addressOf(link), view }
      return { by: someone(workspace, 'editor'), workspace, tag: about === 'tag' ? tag : undefined, view }
    },
    request: ({ workspace, address, tag, view, step }) => [
      'POST',
      workspace ? `/v1/reports?workspace=${workspace}` : '/v1/reports',
      { name: `Report ${step}`, ...address, tag, view },
    ],
    apply(world, { by, workspace, address, tag, view }, { body: { id, url } }) {
      const link = address && editableLink(world, by, address)
      if (!link) requireRole(world, by, workspace, 'editor')
      refuseIfOrphaned(world, link?.workspace ?? workspace)
      world.reports.push({ id, url, workspace: link?.workspace ?? workspace, link: link?.serial, tag, view })
      return 201
    },
  },

  'revoke a report': {
    weight: 1,
    subjects: [],
    choose({ world, chance, someone }) {
      const report = chance.oneOf(world.reports)
      return report && { by: someone(report.workspace, 'editor'), id: report.id }
    },
    request: ({ id }) => ['DELETE', `/v1/reports/${id}`],
    apply(world, { by, id }) {
      requireRole(world, by, world.reports.find((report) => report.id === id).workspace, 'editor')
      endReports(world, (report) => report.id === id)
      return 204
    },
  },
}
