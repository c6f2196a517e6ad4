import { median, memoryOf, round } from './setting.js'

/** Several runs of wrk as one. */
export function joined(runs) {
  const sum = (field) => runs.reduce((total, run) => total + run[field], 0)
  return {
    ...Object.fromEntries(['requests', 'seconds', 'refused', 'errors'].map((field) => [field, sum(field)])),
    p99: median(runs.map(({ p99 }) => p99)),
    runs: runs.length,
  }
}

/**
 * Plays rounds, each of which gives every contender's result, and prints their medians. A ratio is taken
 * within a round, since a machine's own speed drifts. `pids` gives the contenders' processes.
 */
export async function race(title, { rounds, yardsticks, pids, play }) {
  const results = []
  while (results.length < rounds) results.push(await play())

  const rateOf = ({ requests, seconds, drain = 0 }, withDrain) =>
    requests / (seconds + (withDrain ? drain : 0))
  function ratio(name, withDrain, other) {
    const ratios = results.map((result) =>
      round(rateOf(result[name], withDrain) / rateOf(result[other], withDrain)),
    )
    return name === other ? '1' : `${median(ratios)} (${Math.min(...ratios)} to ${Math.max(...ratios)})`
  }
  const row = (name, withDrain) => ({
    'requests/s': Math.round(median(results.map((result) => rateOf(result[name], withDrain)))),
    ...Object.fromEntries(yardsticks.map((other) => [`× ${other}`, ratio(name, withDrain, other)])),
    'p99 ms': round(median(results.map((result) => result[name].p99)), 1),
    'peak MB': memoryOf(pids()[name]),
  })
  console.log(`\n${title}`)
  console.table({
    ...Object.fromEntries(Object.keys(results[0]).map((name) => [name, row(name, true)])),
    'Waypost, before its backlog is summed': row('Waypost', false),
  })
}
