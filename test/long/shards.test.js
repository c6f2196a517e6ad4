import t from 'tap'
import { startShardedCluster } from '../support/cluster.js'
import { checkHistoryThroughKills } from '../support/kills.js'
import { launch, projectPath, runCli } from '../support/process.js'

/** The tests whose queries and writes could go wrong on shards. */
const ON_SHARDS = [
  'links',
  'visits',
  'domains',
  'redirects',
  'transfer/transfer.test.js',
  'history',
  'catalogue',
  'webhooks',
  'workspaces',
  'sync',
  'abuse',
  'personal-data',
  'accounts',
].map((name) => `test/features/${name}`)

const { url: MONGODB_URL } = await startShardedCluster(t)

t.test('on shards, each link agrees with its history through kills', async (t) => {
  t.equal((await runCli(['shard'], { MONGODB_URL })).code, 0)
  await checkHistoryThroughKills(t, MONGODB_URL, 3)
})

async function passThroughMongos(t, path, env) {
  const { code, stdout } = await launch(
    ['test/run.js', path, '--minutes=14'],
    { TEST_MONGODB_URL: MONGODB_URL, TEST_SHARDED: '1', ...env },
    { cwd: projectPath('') },
  ).ended
  t.equal(code, 0, 'all pass', { output: stdout })
}

t.test('the model passes through mongos, with kills and outages', { timeout: 900_000 }, (t) =>
  passThroughMongos(t, 'test/faults/model.test.js', { MODEL_SEEDS: '1-3' }),
)

for (const path of ON_SHARDS)
  t.test(`${path} passes through mongos`, { timeout: 1_200_000 }, (t) => passThroughMongos(t, path))
