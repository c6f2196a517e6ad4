import t from 'tap'
import { checkHistoryThroughKills } from '../support/kills.js'
import { freshDatabase } from '../support/mongod.js'

t.test('a kill amid edits, deletes and an import neither loses an event nor invents one', async (t) => {
  await checkHistoryThroughKills(t, (await freshDatabase(t)).url, 6)
})
