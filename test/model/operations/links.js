import { isOnMissingDomain, readdressed, refuseRivals } from '../addresses.js'
import { addressOf, destinationFor, linkPath } from '../paths.js'
import {
  addressesOf,
  change,
  discard,
  editableLink,
  isAt,
  isSameAddress,
  linksIn,
  linksOf,
  purge,
  record,
  refuseIf,
  refuseIfBlocked,
  refuseIfOrphaned,
  requireAdmin,
  requireRole,
} from '../world.js'

const CODES = Array.from({ length: 40 }, (_, index) => `code-${index}`)

/** Now and then another spelling. Those in a race over a code all want the same one. */
function codeFor({ rivalCode }, chance) {
  const code = rivalCode ?? chance.oneOf(CODES)
  return chance.percent(rivalCode ? 50 : 20) ? code.toUpperCase() : code
}
export const TAGS = ['red', 'green', 'blue', 'gold']

function applyEdit(world, deed, fields) {
  const link = editableLink(world, deed.by, deed.address)
  if ('blocked' in fields) requireAdmin(world, deed.by)
  if (fields.workspace) requireRole(world, deed.by, fields.workspace, 'editor')
  if (fields.workspace && fields.workspace !== link.workspace) refuseIfOrphaned(world, fields.workspace)
  const addresses = readdressed(world, link, fields)
  const claimed = addressesOf(addresses).filter((address) => !isAt(link, address))
  change(world, link, deed, { ...fields, ...addresses })
  refuseRivals(world, deed.by, link, claimed)
  return 200
}

const edit = {
  request: ({ address, fields }) => ['PATCH', linkPath(address), fields],
  apply: (world, deed) => applyEdit(world, deed, deed.fields),
}

/** The service's id of a link in the trash. */
async function trashIdOf(service, link) {
  const { items } = await service.read('/v1/trash?all=true&limit=1000')
  return items.find((item) => item.link.url === link.url)?.id ?? '0'.repeat(24)
}

async function chooseTrashed({ world, focus, chance, service, someone }) {
  const link = chance.oneOf(linksIn(world, focus.workspace, 'trashed')) ?? focus.trashed
  if (!link) return undefined
  return { by: someone(link.workspace, 'editor'), serial: link.serial, id: await trashIdOf(service, link) }
}

function trashedLink(world, { by, serial }) {
  const link = world.links[serial]
  refuseIf(link.state !== 'trashed', 404)
  requireRole(world, by, link.workspace, 'editor')
  refuseIfBlocked(world, by, link)
  return link
}

export function restore(world, deed) {
  const link = trashedLink(world, deed)
  refuseIf(isOnMissingDomain(world, addressesOf(link)), 412)
  refuseRivals(world, deed.by, link, addressesOf(link))
  link.state = 'live'
  record(world, link, deed, 'restored')
  return 200
}

export default {
  create: {
    weight: 16,
    subjects: ['workspace', 'domain', 'user', 'code'],
    choose: ({ focus, chance, step, someone }) => ({
      by: someone(focus.workspace, 'editor'),
      workspace: focus.workspace,
      fields: {
        code: codeFor(focus, chance),
        domain: focus.domain,
        url: destinationFor(step),
        tags: chance.someOf(TAGS, 40),
        maxVisits: chance.percent(15) ? 2 : null,
      },
    }),
    request: ({ workspace, fields }) => [
      'POST',
      `/v1/links?workspace=${workspace}`,
      { ...fields, trackConversions: true },
    ],
    apply(world, deed) {
      const { by, workspace, fields, step } = deed
      requireRole(world, by, workspace, 'editor')
      refuseIf(fields.domain && !world.domains.includes(fields.domain), 400)
      refuseIfOrphaned(world, workspace)
      refuseRivals(world, by, { workspace }, [addressOf(fields)])
      const defaults = {
        title: null,
        disabled: false,
        blocked: false,
        rules: [],
        aliases: [],
        managedBy: null,
      }
      const lists = { history: [], visits: [], conversions: [], everAt: [] }
      world.links[step] = { serial: step, state: 'live', workspace, ...defaults, ...fields, ...lists }
      record(world, world.links[step], deed, 'created')
      return 201
    },
  },

  edit: {
    ...edit,
    weight: 8,
    subjects: ['link', 'links'],
    choose({ focus: { link }, chance, step, someone }) {
      if (!link) return undefined
      const fields = [
        ['url', destinationFor(step)],
        ['title', `Title ${step}`],
        ['tags', chance.someOf(TAGS)],
        ['disabled', chance.percent(30)],
      ]
      return {
        by: someone(link.workspace, 'editor'),
        address: addressOf(link),
        fields: Object.fromEntries([chance.oneOf(fields), ...chance.someOf(fields, 25)]),
      }
    },
  },

  rename: {
    ...edit,
    weight: 5,
    subjects: ['link', 'domain', 'code'],
    choose({ world, focus, chance, someone }) {
      const link = focus.rivalCode ? chance.oneOf(linksOf(world, 'live')) : focus.link
      if (!link) return undefined
      const wanted = { code: codeFor(focus, chance), domain: focus.domain }
      const fields = focus.subject
        ? wanted
        : chance.oneOf([{ code: wanted.code }, { domain: wanted.domain }, wanted])
      return { by: someone(link.workspace, 'editor'), address: chance.oneOf(addressesOf(link)), fields }
    },
  },

  'set aliases': {
    ...edit,
    weight: 4,
    subjects: ['link', 'code'],
    choose({ world, focus, chance, someone }) {
      const link = focus.rivalCode ? chance.oneOf(linksOf(world, 'live')) : focus.link
      if (!link) return undefined
      const added =
        focus.rivalCode || chance.percent(70) ? [{ code: codeFor(focus, chance), domain: focus.domain }] : []
      const fields = { aliases: [...chance.someOf(link.aliases), ...added] }
      return { by: someone(link.workspace, 'editor'), address: addressOf(link), fields }
    },
  },

  split: {
    ...edit,
    weight: 4,
    subjects: ['link'],
    choose({ focus: { link }, chance, someone }) {
      if (!link) return undefined
      const split = ['a', 'b'].map((name) => ({
        url: `https://variants.example/${link.serial}?variant=${name}`,
        weight: name === 'a' ? 1 : chance.oneOf([1, 2]),
      }))
      const rules = [{ when: { query: { test: true } }, split }]
      return { by: someone(link.workspace, 'editor'), address: addressOf(link), fields: { rules } }
    },
  },

  move: {
    ...edit,
    weight: 6,
    subjects: ['link', 'links', 'workspace', 'user'],
    choose({ world, focus, chance, step, someone }) {
      const link = focus.subject === 'link' ? focus.link : chance.oneOf(linksOf(world, 'live'))
      if (!link) return undefined
      const workspace = link.workspace === focus.workspace ? focus.otherWorkspace : focus.workspace
      return {
        by: someone([link.workspace, workspace], 'editor'),
        address: addressOf(link),
        fields: { workspace, ...(chance.percent(40) && { url: destinationFor(step) }) },
      }
    },
  },

  block: {
    ...edit,
    weight: 2,
    subjects: ['link', 'links'],
    choose({ world, focus, chance, anAdmin }) {
      const link = chance.oneOf([focus.link, ...linksOf(world, 'live').filter(({ blocked }) => blocked)])
      return link && { by: anAdmin(), address: addressOf(link), fields: { blocked: !link.blocked } }
    },
  },

  revert: {
    weight: 3,
    subjects: ['link'],
    async choose({ focus: { link }, chance, service, someone }) {
      if (!link) return undefined
      const position = link.history.length - 1 - chance.below(Math.min(3, link.history.length))
      const { items } = await service.read(linkPath(link, '/history'), { limit: 1000 })
      const id = items.toReversed()[position]?.id ?? '0'.repeat(24)
      const by = someone(link.workspace, 'editor')
      return { by, address: addressOf(link), serial: link.serial, position, id }
    },
    request: ({ address, id }) => ['POST', linkPath(address, '/revert'), { id }],
    apply(world, deed) {
      const link = editableLink(world, deed.by, deed.address)
      refuseIf(link.serial !== deed.serial, 404)
      const { action, changes: all } = link.history[deed.position]
      const { managedBy: _managedBy, ...changes } = all
      refuseIf(action !== 'updated', 412)
      const formerValues = Object.entries(changes).map(([name, { from }]) => [name, from])
      const { from = [], to = [] } = changes.aliases ?? {}
      const without = (some, others) =>
        some.filter((one) => !others.some((other) => isSameAddress(one, other)))
      const aliases = [...without(link.aliases, without(to, from)), ...without(from, to)]
      return applyEdit(world, deed, { ...Object.fromEntries(formerValues), aliases })
    },
  },

  delete: {
    weight: 5,
    subjects: ['link', 'links'],
    choose: ({ focus: { link }, chance, someone }) =>
      link && {
        by: someone(link.workspace, 'editor'),
        address: addressOf(link),
        isPurged: chance.percent(25),
      },
    request: ({ address, isPurged }) => [
      'DELETE',
      `${linkPath(address)}${address.domain ? '&' : '?'}purge=${isPurged}`,
    ],
    apply(world, deed) {
      discard(world, editableLink(world, deed.by, deed.address), deed, deed.isPurged)
      return 204
    },
  },

  restore: {
    weight: 4,
    subjects: ['trash', 'workspace', 'domain', 'user'],
    choose: chooseTrashed,
    request: ({ id }) => ['POST', `/v1/trash/${id}/restore`],
    apply: restore,
  },

  purge: {
    weight: 2,
    subjects: ['trash'],
    isAloneOfItsKind: true,
    choose: chooseTrashed,
    request: ({ id }) => ['DELETE', `/v1/trash/${id}`],
    apply(world, deed) {
      const link = trashedLink(world, deed)
      record(world, link, deed, 'erased')
      purge(world, link)
      return 204
    },
  },
}
