import { Type } from '@sinclair/typebox'
import type { FastifyInstance } from 'fastify'
import type { LinkAddress } from '../../schemas/links.js'
import { missing } from './problems.js'
import { hostFor } from './shapes.js'

/** Shlink's clients leave a code's slashes unescaped, so each route is declared for codes of one to four segments. */
export const CODE_PATHS = [
  '/:part0',
  '/:part0/:part1',
  '/:part0/:part1/:part2',
  '/:part0/:part1/:part2/:part3',
].map((path) => `/short-urls${path}`)

const Part = Type.Optional(Type.String())
export const CodeParts = Type.Object({ part0: Type.String(), part1: Part, part2: Part, part3: Part })

/** Runs `work` on the link that a request names. */
export function atLink<T>(
  {
    server,
    params,
    query,
  }: { server: FastifyInstance; params: typeof CodeParts.static; query: { domain?: string } },
  work: (address: LinkAddress) => Promise<T>,
): Promise<T> {
  const code = [params.part0, params.part1, params.part2, params.part3].filter(Boolean).join('/')
  return work({ code, domain: hostFor(server, query.domain) }).catch(
    missing('short-url-not-found', { shortCode: code, domain: query.domain }),
  )
}
