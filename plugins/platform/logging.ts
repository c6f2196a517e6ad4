/** A query can hold a key or a password, a report's path is its secret, and a visitor's address is not to be stored. */
export const logSerializers = {
  // Fastify's types want text from a scope's serialiser and an object from the server's; pino takes either.
  req: ({ method, url }: { method: string; url: string }) =>
    ({ method, url: url.split('?', 1)[0]?.replace(/(\/-\/reports\/).*/, '$1…') }) as never,
}
