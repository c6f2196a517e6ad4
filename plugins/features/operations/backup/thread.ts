// A backup decodes and encodes every record twice, which the thread that redirects has no time for.
import { Worker } from 'node:worker_threads'
import type { Draft } from './draft.js'
import type { Order, Outcome } from './worker.js'

/** Time to tell the folds that the backup is over, which they would otherwise learn after a minute. */
const STOP_PATIENCE_MS = 2000

export async function writeDraftInThread(order: Order, signal: AbortSignal): Promise<Draft> {
  signal.throwIfAborted()
  const worker = new Worker(new URL('./worker.js', import.meta.url), {
    workerData: order,
    resourceLimits: { maxOldGenerationSizeMb: 512, maxYoungGenerationSizeMb: 24 },
  })
  function stop(): void {
    worker.postMessage('stop')
    setTimeout(() => void worker.terminate(), STOP_PATIENCE_MS).unref()
  }
  signal.addEventListener('abort', stop)
  try {
    const outcome = await new Promise<Outcome>((resolve, reject) =>
      worker
        .once('message', resolve)
        .on('error', reject)
        .once('exit', () => reject(new Error('The thread that wrote the backup has ended'))),
    )
    if ('draft' in outcome) return outcome.draft
    throw Object.assign(new Error(outcome.failure.message), { code: outcome.failure.code })
  } finally {
    signal.removeEventListener('abort', stop)
    await worker.terminate()
  }
}
