import { setTimeout as sleep } from 'node:timers/promises'

/** Calls `work` after each pause until `signal` ends it. It does not keep the process alive. `work` must not throw. */
export async function repeat(
  pauseMs: () => number,
  work: () => Promise<unknown>,
  signal: AbortSignal,
): Promise<void> {
  while (await sleep(pauseMs(), true, { signal, ref: false }).catch(() => false)) await work()
}
