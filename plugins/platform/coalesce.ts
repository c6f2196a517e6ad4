/** Runs `work` one at a time. Each caller gets a run that starts after its call, shared with others who wait. */
export function coalesce(work: () => Promise<void>): () => Promise<void> {
  let current: Promise<unknown> = Promise.resolve()
  let next: Promise<void> | undefined
  return () => {
    if (!next) {
      next = current.then(() => {
        next = undefined
        return work()
      })
      current = next.catch(() => undefined)
    }
    return next
  }
}
