import fp from 'fastify-plugin'

/** Who hears of what. The events are declared in `links/events.ts`. */
export const listeners = fp(async ({ events, audit, tags, redirects }) => {
  events.on('links.changed', audit.keep)
  events.on('links.changed', tags.markChanged)
  events.on('links.adding', tags.markAdding)
  events.on('links.added', redirects.dropGuesses)
  events.on('links.added', tags.markAdded)
})
