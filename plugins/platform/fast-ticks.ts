import { executionAsyncResource } from 'node:async_hooks'

const kept: object[] = []

/**
 * Node makes an object for each `nextTick`, several times a request. If a full collection finds none alive,
 * V8 forgets their shape and builds them slowly for the rest of the process's life. One kept object prevents that.
 */
export function keepTicksFast(): void {
  process.nextTick(() => kept.push(executionAsyncResource()))
}
