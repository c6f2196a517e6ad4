// Whether a link lets visitors through just now.
import type { IncomingMessage } from 'node:http'
import { isPreviewer } from '../visits/agents.js'
import type { Target, Terms } from './target.js'

export const hasStarted = (target: Target | undefined): target is Target =>
  target !== undefined && (target.terms?.startsAt?.getTime() ?? 0) <= Date.now()

export const isClosed = (terms: Terms): boolean =>
  terms.disabled ?? (terms.expiresAt !== undefined && terms.expiresAt.getTime() <= Date.now())
export const isOver = (terms: Terms): boolean => terms.spent ?? isClosed(terms)

/** Whether everyone gets through to the destination now, with no need of the database. */
export const isOpen = (target: Target): boolean =>
  !target.terms ||
  (!target.terms.maxVisits &&
    !target.terms.confirm &&
    target.terms.passwordHash === undefined &&
    hasStarted(target) &&
    !isOver(target.terms))

export const wantsCard = (terms: Terms | undefined, { method, headers }: IncomingMessage): boolean =>
  terms?.card !== undefined && method !== 'POST' && isPreviewer(headers['user-agent'] ?? '')
