// Operations on many links. They are not atomic: in a race, each link may see another order.
import { addressOf } from '../paths.js'
import {
  change,
  discard,
  hasRole,
  isWorkspace,
  linkAt,
  linksIn,
  linksOf,
  Refusal,
  refuseIf,
  requireRole,
} from '../world.js'
import { restore, TAGS } from './links.js'

function chooseSelection({ world, focus, chance, someone }, share) {
  const links = linksIn(world, focus.workspace)
  if (links.length === 0) return undefined
  const selection = chance.oneOf([
    { links: [...new Set([focus.link ?? links[0], ...chance.someOf(links, share)])].map(addressOf) },
    ...(focus.subject && share > 50 ? [] : [{ filter: { tag: focus.tag } }]),
    ...(share > 50 ? [{ filter: { everything: true } }] : []),
  ])
  return {
    by: someone(focus.workspace, 'editor'),
    workspace: focus.workspace,
    selection,
    isAlone: !focus.subject,
  }
}

/** In a race, it is not certain which workspace a change belongs to. */
function keepForUndo(world, { isAlone, workspace, step }, reply) {
  if (isAlone) world.undoable = { changeId: reply.body.changeId, workspace, madeIn: step }
}

function putBack(world, link, deed) {
  const { action, changes: all } = link.history.at(-1)
  // Only a sync gives a link to a file.
  const { managedBy: _managedBy, ...changes } = all
  if (action === 'deleted') return restore(world, { ...deed, serial: link.serial })
  refuseIf(!hasRole(world, deed.by, link.workspace, 'editor') || !isChangeable(world, deed.by, link), 403)
  change(
    world,
    link,
    deed,
    Object.fromEntries(Object.entries(changes).map(([name, { from }]) => [name, from])),
  )
}

const isChangeable = (world, by, link) => !link.blocked || by === world.adminId

function selected(world, { by, workspace, selection: { links: addresses, filter } }) {
  refuseIf(!(by in world.users), 401)
  if (filter) requireRole(world, by, workspace, 'editor')
  const links = filter
    ? linksIn(world, workspace).filter((link) => filter.everything || link.tags.includes(filter.tag))
    : addresses.flatMap((address) => linkAt(world, address) ?? [])
  const open = links.filter(
    (link) => hasRole(world, by, link.workspace, 'editor') && isChangeable(world, by, link),
  )
  // A change that reaches no link is on record in the workspace that the request names.
  if (open.length === 0) requireRole(world, by, workspace, 'editor')
  return open
}

export default {
  'bulk change': {
    weight: 6,
    subjects: Array(8).fill('links'),
    isPerLink: true,
    choose(context) {
      const { chance, step } = context
      const chosen = chooseSelection(context, 80)
      const wanted = chance.oneOf([
        { addTags: [chance.oneOf(TAGS)] },
        { removeTags: [chance.oneOf(TAGS)] },
        { set: { disabled: chance.percent(30) } },
        { set: { title: `Title ${step}` } },
        { set: { title: `Title ${step}` }, addTags: [chance.oneOf(TAGS)] },
      ])
      // In a race it always changes something, or losing it would not show.
      const set = context.focus.subject ? { ...wanted.set, title: `Title ${step}` } : wanted.set
      return chosen && { ...chosen, wanted: { ...wanted, set } }
    },
    request: ({ workspace, selection, wanted }) => [
      'PATCH',
      `/v1/batch?workspace=${workspace}`,
      { ...selection, ...wanted },
    ],
    apply(world, deed, reply) {
      const { set, addTags = [], removeTags = [] } = deed.wanted
      for (const link of selected(world, deed)) {
        const tags = [...new Set([...link.tags, ...addTags])].filter((tag) => !removeTags.includes(tag))
        change(world, link, deed, { ...set, tags })
      }
      keepForUndo(world, deed, reply)
      return 200
    },
  },

  'bulk delete': {
    weight: 1,
    subjects: ['links'],
    isPerLink: true,
    choose: (context) => chooseSelection(context, 25),
    request: ({ workspace, selection }) => ['POST', `/v1/batch/delete?workspace=${workspace}`, selection],
    apply(world, deed, reply) {
      for (const link of selected(world, deed)) discard(world, link, deed, false)
      keepForUndo(world, deed, reply)
      return 200
    },
  },

  undo: {
    weight: 4,
    subjects: [],
    choose: ({ world, world: { undoable }, someone }) =>
      undoable && isWorkspace(world, undoable.workspace)
        ? { ...undoable, by: someone(undoable.workspace, 'editor') }
        : undefined,
    request: ({ changeId }) => ['POST', '/v1/batch/undo', { changeId }],
    apply(world, deed) {
      requireRole(world, deed.by, deed.workspace, 'editor')
      for (const link of linksOf(world)) {
        try {
          if (link.history.at(-1).step === deed.madeIn) putBack(world, link, deed)
        } catch (error) {
          if (!(error instanceof Refusal)) throw error
        }
      }
      world.undoable = undefined
      return 200
    },
  },

  'rename a tag': {
    weight: 4,
    subjects: [],
    choose: ({ focus: { workspace, tag }, chance, someone }) => ({
      by: someone(workspace, 'editor'),
      workspace,
      from: tag,
      to: chance.oneOf(TAGS.filter((other) => other !== tag)),
    }),
    request: ({ workspace, from, to }) => ['PATCH', `/v1/tags/${from}?workspace=${workspace}`, { name: to }],
    apply(world, deed) {
      const { by, workspace, from, to } = deed
      requireRole(world, by, workspace, 'editor')
      const tagged = linksIn(world, workspace).filter((link) => link.tags.includes(from))
      refuseIf(tagged.length === 0, 404)
      const changeable = tagged.filter((link) => isChangeable(world, by, link))
      for (const link of changeable)
        change(world, link, deed, { tags: [...new Set(link.tags.map((tag) => (tag === from ? to : tag)))] })
      for (const report of world.reports)
        if (changeable.length > 0 && report.workspace === workspace && report.tag === from) report.tag = to
      return changeable.length < tagged.length ? 403 : 200
    },
  },
}
