import type { FastifyInstance } from 'fastify'
import { collectDefaultMetrics, Counter, Gauge, Registry } from 'prom-client'
import { defineService } from './service.js'

declare module 'fastify' {
  interface FastifyInstance {
    metrics: ReturnType<typeof createMetrics>
  }
}

let processMetrics: Registry | undefined

/** Features count in plain numbers, which are read only when the metrics are asked for. */
function createMetrics() {
  // The default collectors hook into the process for good, so apps in one process share them.
  if (!processMetrics) collectDefaultMetrics({ register: (processMetrics = new Registry()) })
  const registry = Registry.merge([processMetrics])

  return {
    registry,

    /** Publishes the fields of `counts` as one counter, told apart by `label`. */
    counters(name: string, help: string, label: string, counts: Record<string, number>): void {
      new Counter({
        name,
        help,
        labelNames: [label],
        registers: [registry],
        collect() {
          this.reset()
          for (const [value, count] of Object.entries(counts)) this.inc({ [label]: value }, count)
        },
      })
    },

    gauge(
      name: string,
      help: string,
      read: () => number | Promise<number>,
      aggregator: 'sum' | 'max' | 'min' = 'sum',
    ): void {
      new Gauge({
        name,
        help,
        aggregator,
        registers: [registry],
        async collect() {
          this.set(await read())
        },
      })
    },
  }
}

export default defineService('metrics', [], (app: FastifyInstance) => {
  const metrics = createMetrics()
  if (app.hasDecorator('database')) {
    const isUp = () => Number(app.database.isOpen() && app.database.isReachable())
    metrics.gauge('waypost_database_up', 'Whether the database is open and answers', isUp, 'min')
  }
  return metrics
})
