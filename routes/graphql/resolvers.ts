import type { FastifyRequest } from 'fastify'
import { type Caller, inWorkspace } from '../../plugins/features/access/caller.js'
import type { Resolver } from '../../plugins/platform/graphql/index.js'
import { check } from '../../plugins/platform/validation.js'
import { IdParams } from '../../schemas/primitives.js'

export type Resolvers = Record<
  string,
  (args: never, context: { caller: Caller; request: FastifyRequest }) => unknown
>

/** A field's `workspace` argument becomes part of its caller, as `?workspace=` does in REST. */
export const withCallers = (resolvers: Resolvers): Record<string, Resolver> =>
  Object.fromEntries(
    Object.entries(resolvers).map(([name, resolve]): [string, Resolver] => [
      name,
      ({ workspace, ...args }: { workspace?: string }, request) =>
        resolve(args as never, { caller: inWorkspace(request.caller, workspace), request }),
    ]),
  )

export const done = (work: Promise<unknown>): Promise<true> => work.then(() => true)

export const idIn = (args: object): string => check(IdParams, args).id
