// Each link has a file of its own here. A sync is not one write, so it races with nothing.
import { destinationFor } from '../paths.js'
import { change, discard, requireRole } from '../world.js'

const isUntouchable = (world, by, link) => link.blocked && by !== world.adminId

export default {
  'sync a file': {
    weight: 3,
    subjects: [],
    choose({ world, focus: { link }, chance, step, someone }) {
      if (!link || !(link.workspace in world.workspaces || link.workspace in world.users)) return undefined
      const { serial, workspace, code, domain, tags, maxVisits, rules } = link
      const entry = {
        code,
        domain,
        url: destinationFor(step),
        tags,
        maxVisits,
        rules,
        trackConversions: true,
      }
      return { by: someone(workspace, 'editor'), serial, workspace, entry, adopt: chance.percent(70) }
    },
    request: ({ serial, workspace, entry, adopt }) => [
      'POST',
      `/v1/sync?workspace=${workspace}`,
      { name: `file ${serial}`, links: [entry], adopt },
    ],
    apply(world, deed) {
      const link = world.links[deed.serial]
      requireRole(world, deed.by, deed.workspace, 'editor')
      if (isUntouchable(world, deed.by, link) || !(link.managedBy ?? deed.adopt)) return 200
      change(world, link, deed, {
        url: deed.entry.url,
        title: null,
        disabled: false,
        managedBy: `file ${deed.serial}`,
      })
      return 200
    },
  },

  'prune a file': {
    weight: 1,
    subjects: [],
    choose: ({ focus: { link }, someone }) =>
      link && { by: someone(link.workspace, 'editor'), serial: link.serial, workspace: link.workspace },
    request: ({ serial, workspace }) => [
      'POST',
      `/v1/sync?workspace=${workspace}`,
      { name: `file ${serial}`, links: [], prune: true },
    ],
    apply(world, deed) {
      const link = world.links[deed.serial]
      requireRole(world, deed.by, deed.workspace, 'editor')
      if (link.managedBy && !isUntouchable(world, deed.by, link)) discard(world, link, deed)
      return 200
    },
  },
}
