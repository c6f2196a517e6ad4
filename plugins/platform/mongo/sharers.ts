// The processes that share a data folder's `mongod` tell each other so through empty files in it.
import { randomBytes } from 'node:crypto'
import { mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { isRunning } from '../processes.js'

/** `uses` needs the server; `acts` is starting or stopping it. */
type Claim = 'uses' | 'acts'

const RENEW_MS = 5000
/** After a reboot, an old file's process id may be another program's. */
const STALE_MS = 30_000
/** In a container, each run has the same process id as the last. */
const RUN = randomBytes(4).toString('hex')
let joined = 0

export function joinSharers(dataDir: string) {
  const folder = join(dataDir, 'sharers')
  const self = `${process.pid}.${RUN}.${++joined}`
  const held = new Set<Claim>()
  const mark = (claim: Claim) => writeFileSync(join(folder, `${self}.${claim}`), '')
  mkdirSync(folder, { recursive: true })

  function hold(claim: Claim): void {
    mark(claim)
    held.add(claim)
  }

  function release(claim: Claim): void {
    held.delete(claim)
    rmSync(join(folder, `${self}.${claim}`), { force: true })
  }

  function isAlive(name: string): boolean {
    const [pid, run] = name.split('.')
    const renewedAt = statSync(join(folder, name), { throwIfNoEntry: false })?.mtimeMs ?? 0
    const runs = Number(pid) === process.pid ? run === RUN : isRunning(Number(pid))
    if (!runs) rmSync(join(folder, name), { force: true })
    return runs && Date.now() - renewedAt < STALE_MS
  }

  const another = (claim: Claim): boolean =>
    readdirSync(folder).some((name) => name.endsWith(claim) && name !== `${self}.${claim}` && isAlive(name))

  hold('uses')
  const renewal = setInterval(() => {
    try {
      held.forEach(mark)
    } catch {
      // A full disk must not end the service. If the server is stopped meanwhile, its watcher starts it again.
    }
  }, RENEW_MS).unref()

  return {
    /** Runs `work` while no other process starts or stops the server. */
    async alone<T>(work: () => Promise<T>): Promise<T> {
      for (hold('acts'); another('acts'); hold('acts')) {
        release('acts')
        await sleep(20 + Math.random() * 80)
      }
      return work().finally(() => release('acts'))
    },

    /** Says whether this was the last to need the server. */
    leave(): boolean {
      clearInterval(renewal)
      try {
        release('uses')
        return !another('uses')
      } catch {
        // The folder is gone, and so nobody else can find the server.
        return true
      }
    },
  }
}
