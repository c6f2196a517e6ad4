// Finds links whose destinations have gone.
import type { FastifyInstance } from 'fastify'
import { LRUCache } from 'lru-cache'
import type { ObjectId } from 'mongodb'
import { HOUR_MS } from '../../platform/durations.js'
import type { Health } from '../../../schemas/links.js'
import type { Outcome } from '../../platform/outbound/index.js'
import { namesResolve } from '../../platform/outbound/names.js'
import { destinationsOf } from '../links/fields.js'
import type { LinkRecord } from '../links/record.js'
import { type Fetcher, isPage } from './pages.js'

declare module '../../platform/events.js' {
  interface Events {
    /** Once for each breakage, or after a crash perhaps twice. */
    'links.broken': LinkRecord[]
  }
}

type Finding = Pick<Health, 'state' | 'status'>

const FAILURES_TO_BREAK = 3
const STEP_MS = 2000
const LINKS_IN_A_STEP = 2000
const MIN_CHECKS_IN_A_STEP = 10
const MAX_CHECKS_IN_A_STEP = 200

/** Only an answer that says "this is not here" is a clear failure. */
export function findingOf(outcome: Outcome): Finding {
  if (outcome.failure)
    return { state: outcome.failure === 'no-such-host' ? 'broken' : 'unknown', status: null }
  const { status, headers } = outcome
  if (headers.has('cf-mitigated') || headers.has('x-amzn-waf-action')) return { state: 'unknown', status }
  return { state: status === 404 || status === 410 ? 'broken' : status < 300 ? 'ok' : 'unknown', status }
}

/** A host is gone only where other names resolve. */
const judge = async (outcome: Outcome): Promise<Finding> =>
  outcome.failure === 'no-such-host' && !(await namesResolve())
    ? { state: 'unknown', status: null }
    : findingOf(outcome)

/** Gives a function that checks one link now. */
export function watchHealth(app: FastifyInstance, fetchPage: Fetcher, everyMs: number) {
  const records = app.linkStore.health
  const sweeps = app.database.db.collection<{ _id: string; after: ObjectId | null }>('sweeps')
  const againMs = Math.min(everyMs, HOUR_MS)
  /** Many links lead to one page. What is found is forgotten before any of them is due again. */
  const recent = new LRUCache<string, Promise<Finding>>({ max: 2000, ttl: Math.ceil(againMs / 2) })

  function look(url: string, isFresh: boolean, signal?: AbortSignal): Promise<Finding> {
    const finding = (isFresh ? undefined : recent.get(url)) ?? fetchPage(url, { signal }).then(judge)
    if (isFresh || !recent.has(url)) recent.set(url, finding)
    return finding
  }

  async function tellBroken(): Promise<void> {
    const broken = await records.newlyBroken(MAX_CHECKS_IN_A_STEP)
    if (broken.length === 0) return
    await app.events.emit('links.broken', broken)
    await records.noteBreakagesTold(broken)
  }

  /** A breakage lasts until every destination answers again. A check is no change of the link. */
  async function check(link: LinkRecord, isFresh = false, signal?: AbortSignal): Promise<void> {
    const findings: Finding[] = []
    for (const url of new Set(destinationsOf(link).filter((one) => isPage(one, link))))
      findings.push(await look(url, isFresh, signal))
    const worst = (state: Health['state']) => findings.find((finding) => finding.state === state)
    const { state: found, status } = worst('broken') ??
      worst('unknown') ??
      worst('ok') ?? { state: 'unknown', status: null }
    const wasBroken = link.health?.state === 'broken'
    const failures = found === 'broken' ? (link.health?.failures ?? 0) + 1 : 0
    const state = found === 'ok' ? 'ok' : wasBroken || failures >= FAILURES_TO_BREAK ? 'broken' : 'unknown'
    const checkedAt = new Date()
    await records.save(link, {
      health: { state, status, checkedAt, failures },
      ...(state === 'broken' && !wasBroken && { brokeAt: checkedAt }),
    })
  }

  /** Goes round all links, a few at a time, twice as fast as it takes to reach each within `everyMs`. */
  async function step(signal: AbortSignal): Promise<void> {
    const sweep = await sweeps.findOne({ _id: 'health' })
    const share = Math.ceil((2 * (await records.roundLength()) * STEP_MS) / everyMs)
    const { links, next } = await records.due({
      after: sweep?.after ?? null,
      among: LINKS_IN_A_STEP,
      limit: Math.min(Math.max(share, MIN_CHECKS_IN_A_STEP), MAX_CHECKS_IN_A_STEP),
      checkedBefore: new Date(Date.now() - everyMs),
      failedBefore: new Date(Date.now() - againMs),
    })
    await Promise.all(links.map((link) => check(link, false, signal)))
    await tellBroken()
    await sweeps.updateOne({ _id: 'health' }, { $set: { after: next } }, { upsert: true })
  }
  app.jobs.everyOnOne('check-destinations', Math.min(STEP_MS, everyMs) - 500, step)

  return (link: LinkRecord): Promise<void> => check(link, true).then(tellBroken)
}
