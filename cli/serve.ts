import cluster, { type Address, type Worker } from 'node:cluster'
import { once } from 'node:events'
import { createRequire } from 'node:module'
import { fileURLToPath } from 'node:url'
import { setFlagsFromString } from 'node:v8'
import { AggregatorRegistry } from 'prom-client'
import { startAdminApp } from '../plugins/platform/admin-app.js'
import { readSettings, type Settings } from '../plugins/platform/settings.js'
import { announce, EXIT_REFUSED, orExit } from '../plugins/platform/start-up.js'

const CLOSE_GRACE_MS = 30_000

function runFastify({ host, port }: Settings): Promise<unknown> {
  const cli = createRequire(import.meta.url)('fastify-cli/start.js') as {
    runFastify(args: string[]): Promise<unknown>
  }
  // As a flag, port 0 would be taken for no port at all.
  process.env.PORT = String(port)
  // Emptied rather than deleted, or `.env` would set it again beside PORT.
  process.env.PORT_FILE = ''
  const app = fileURLToPath(new URL('../app.js', import.meta.url))
  return cli.runFastify(['--options', '--address', host, '--close-grace-delay', String(CLOSE_GRACE_MS), app])
}

/** Holds the admin port, and keeps the workers running. They share the embedded database among themselves. */
async function runWorkers(settings: Settings): Promise<void> {
  const listening = (worker: Worker) =>
    new Promise<Address>((resolve) =>
      worker.once('listening', resolve).once('exit', () => started || void stop(1)),
    )
  let started = false
  let stopping = false

  async function stop(exitCode: number): Promise<void> {
    if (stopping) return
    stopping = true
    const workers = Object.values(cluster.workers ?? {}).flatMap((worker) =>
      worker?.isDead() === false ? worker : [],
    )
    // A message rather than a signal: Ctrl-C has reached the workers already, and a second signal would cut them short.
    const tellToStop = (worker: Worker) => worker.send('stop', () => {})
    workers.forEach(tellToStop)
    // One that is still starting does not hear it.
    cluster.on('listening', (worker) => setTimeout(tellToStop, 100, worker))
    await Promise.all(workers.map((worker) => once(worker, 'exit')))
    process.exit(exitCode)
  }
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => void stop(0))

  // One first, so that a reason not to start is given once.
  const address = await listening(cluster.fork())
  await Promise.all(Array.from({ length: settings.workers - 1 }, () => listening(cluster.fork())))
  started = true
  cluster.on('exit', (worker, code) => {
    if (stopping) return
    if (code === EXIT_REFUSED) return void stop(1)
    console.error(`Worker ${worker.process.pid} has ended; starting another`)
    setTimeout(() => stopping || cluster.fork(), 1000)
  })
  if (settings.adminPort !== undefined) {
    const registry = new AggregatorRegistry()
    await startAdminApp(settings.host, settings.adminPort, () => registry.clusterMetrics())
  }
  announce(address, settings)
}

function stopWhenTold(): void {
  let stopping = false
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => (stopping = true))
  process.on('message', (message) => message === 'stop' && !stopping && process.emit('SIGTERM', 'SIGTERM'))
}

export function serve(): Promise<unknown> {
  // Given plenty of memory, V8 lets its heap grow to four times what is alive before it collects.
  setFlagsFromString('--heap-growing-percent=40')
  return orExit(async () => {
    const settings = readSettings(process.env)
    if (settings.workers > 1 && cluster.isPrimary) return runWorkers(settings)
    await runFastify(settings)
    if (cluster.isWorker) stopWhenTold()
  })
}
