// Everything that a fold adds visits to.
import type { Database } from '../../../platform/mongo/index.js'
import { tagTotals } from '../../tags/totals.js'
import type { Projection } from '../fold/apply.js'
import { linkTotals } from './link-totals.js'
import { createMisses } from './misses.js'
import { createPacks } from './packs.js'
import { createRollups } from './rollups.js'

export function createProjections(database: Database, retentionDays: number) {
  const [rollups, packs, misses] = [
    createRollups(database),
    createPacks(database.db, retentionDays),
    createMisses(database.db),
  ]
  const all: Projection[] = [
    linkTotals(database),
    rollups.project,
    packs.project,
    misses.project,
    tagTotals(database),
  ]
  return { all, rollups, packs, misses }
}
