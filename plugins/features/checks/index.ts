// Answers an editor's questions about a link before it is saved. Nothing is stored.
import type { FastifyInstance } from 'fastify'
import type { CodeCheck, CodeQuery, Trial, TrialResult } from '../../../schemas/checks.js'
import { defineService } from '../../platform/service.js'
import { HttpError } from '../../platform/status-pages/errors.js'
import { type Caller, permit } from '../access/caller.js'
import { withQuery } from '../redirects/forward-query.js'
import { hasEnded, hasStarted } from '../redirects/terms.js'
import { rulesOf, storedFields } from '../links/fields.js'
import { newRecord } from '../links/record.js'
import { compileRules, knownName } from '../links/rules.js'

declare module 'fastify' {
  interface FastifyInstance {
    checks: ReturnType<typeof createChecks>
  }
}

function createChecks(app: FastifyInstance) {
  return {
    async code(caller: Caller, { code, domain }: CodeQuery): Promise<CodeCheck> {
      const owner = await app.access.workspace(caller, 'write')
      const stored = domain ? app.domains.named(domain) : await app.domains.forNewLinks(caller, owner)
      try {
        for (const refusal of (
          await app.links.bulk.findRefusals(caller, [{ after: newRecord(owner, stored, code, { url: '' }) }])
        ).values())
          throw refusal
        return { free: true, problem: null }
      } catch (error) {
        if (!(error instanceof HttpError) || !error.errors?.[0]) throw error
        const { message: problem, reason, params } = error.errors[0]
        return { free: false, problem, reason, params }
      }
    },

    /** Where a visitor who is described would be sent. */
    async rules(caller: Caller, { visitor, forwardQuery, ...link }: Trial): Promise<TrialResult> {
      permit(caller, 'read')
      const fields = await storedFields(link, app.domains.destination, { stored: true })
      const time = visitor.at ? Date.parse(visitor.at) : Date.now()
      if (!hasStarted({ terms: fields }, time)) return { state: 'not-started', rule: null, destinations: [] }
      if (hasEnded({ terms: fields }, time)) {
        const destinations = fields.fallbackUrl ? [{ url: fields.fallbackUrl, share: 1 }] : []
        return { state: 'ended', rule: null, destinations }
      }
      const rules = rulesOf(fields)
      const choose = await compileRules(rules.map(({ when }, index) => ({ when, url: String(index) })))
      const named = (kind: 'device' | 'os' | 'browser') => knownName(kind, visitor[kind] ?? '') ?? null
      const query = visitor.query?.replace(/^\?/, '') ?? ''
      const chosen = choose({
        agent: '',
        described: { device: named('device'), os: named('os'), browser: named('browser') },
        languages: visitor.language ?? '',
        address: visitor.ip ?? '',
        country: visitor.country?.toUpperCase() || app.visits.countryOf(visitor.ip ?? ''),
        query,
        time,
      })?.url
      const { url = fields.url ?? '', split = [{ url, weight: 1 }] } = rules[Number(chosen)] ?? {}
      const total = split.reduce((sum, { weight }) => sum + weight, 0)
      const sent = Buffer.from(query).toString('latin1')
      return {
        state: 'open',
        rule: chosen === undefined ? null : Number(chosen),
        destinations: split.map((part) => ({
          url: forwardQuery ? withQuery(part.url, sent) : part.url,
          share: part.weight / total,
        })),
      }
    },
  }
}

export default defineService('checks', ['access', 'domains', 'visits', 'links'], createChecks)
