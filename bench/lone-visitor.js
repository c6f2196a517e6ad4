// Follows one link every few milliseconds, and answers each message with its longest wait since the last.
import { setTimeout as sleep } from 'node:timers/promises'
import { httpClient } from '../test/support/process.js'

const { origin, pathname } = new URL(process.argv[2])
const client = httpClient(origin)
let longest = 0
process.on('message', () => {
  process.send(longest)
  longest = 0
})
for (; ; await sleep(5)) {
  const started = performance.now()
  const { status } = await client.get(pathname)
  if (status !== 302) throw new Error(`The visitor got a ${status}`)
  longest = Math.max(longest, performance.now() - started)
}
