// Machines' clocks differ, so whatever two of them must agree on is timed by the database's.

/** For an update pipeline: this long from now. */
export const fromNow = (ms: number) => ({ $add: ['$$NOW', ms] })

/** For `$expr`: the time in this field is still to come. A missing one is past. */
export const isAhead = (field: string) => ({ $gt: [`$${field}`, '$$NOW'] })
export const isPast = (field: string) => ({ $not: isAhead(field) })

/** Runs `work`, and meanwhile calls `renew` often enough to keep a lease of this length. */
export async function whileRenewing<T>(
  leaseMs: number,
  renew: () => Promise<unknown>,
  work: () => Promise<T>,
): Promise<T> {
  let renewing: Promise<unknown> | undefined
  const timer = setInterval(() => {
    renewing ??= renew()
      .catch(() => undefined)
      .finally(() => (renewing = undefined))
  }, leaseMs / 4)
  try {
    return await work()
  } finally {
    clearInterval(timer)
    // A late renewal must not undo the release that follows.
    await renewing
  }
}
