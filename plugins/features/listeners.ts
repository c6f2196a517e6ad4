import fp from 'fastify-plugin'

/** Who hears of what. The events are declared by the features that emit them. */
export const listeners = fp(async ({ events, audit, tags, redirects, conversions }) => {
  events.on('links.changed', audit.keep)
  events.on('links.changed', tags.markChanged)
  events.on('links.adding', tags.markAdding)
  events.on('links.added', redirects.dropGuesses)
  events.on('links.added', tags.markAdded)
  events.on('visits.erased', conversions.erase)
})
