import type { FastifyInstance } from 'fastify'
import { DAY_MS } from '../../platform/durations.js'
import type { History } from '../../../schemas/visits.js'
import { InvalidParameterError } from '../../platform/status-pages/errors.js'
import { subjectOf } from '../visits/capture/batch.js'
import type { Counters } from './counters.js'
import { type LinkRecord, nameOf } from './record.js'

/** Adds visits that another service counted, and gives how many are stored. They go by their position, so sending them again adds nothing. */
export async function addPastVisits(
  link: LinkRecord,
  { offset, visits: past }: History,
  visits: FastifyInstance['visits'],
  counters: Counters,
): Promise<number> {
  let known = link.history ?? 0
  if (offset > known)
    throw new InvalidParameterError(
      'offset',
      `must be at most ${known}, the number of past visits stored so far`,
    ).because('above-maximum', { max: known })
  const outOfRange = past.findIndex(({ at }) => Date.parse(at) < 0 || Date.parse(at) > Date.now() + DAY_MS)
  if (outOfRange >= 0)
    throw new InvalidParameterError(`visits.${outOfRange}.at`, 'must be between 1970 and now')
  const subject = subjectOf(link._id.toHexString(), link.owner?.toHexString(), nameOf(link.first ?? link))
  while (known < offset + past.length) {
    const start = known
    known += await visits.storePast(subject, start, past.slice(start - offset))
    await counters.extendHistory(link, start, known)
  }
  return known
}
