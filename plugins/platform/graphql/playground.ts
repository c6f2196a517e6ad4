import type { FastifyPluginAsync } from 'fastify'
import { Type } from '@sinclair/typebox'
import { OneOf } from '../../../schemas/primitives.js'
import { TOOL_POLICY } from '../api-guards.js'
import { packagePath } from '../package-path.js'
import { markup } from '../pages.js'

const params = Type.Object({ file: OneOf(['graphiql.js', 'graphiql.css']) })

const playground: FastifyPluginAsync<{ path: string; endpoint: string }> = async (
  app,
  { path, endpoint },
) => {
  const options = { config: { auth: false }, logLevel: 'warn' } as const
  // Relative addresses hold under any prefix, also one that a proxy adds.
  const folder = path.slice(path.lastIndexOf('/') + 1)
  const root = '../'.repeat(path.split('/').length - 2)
  const page = markup`<!doctype html>
<html lang="en">
<head><meta charset="utf-8"><title>GraphiQL</title><link rel="icon" href="data:,"><link rel="stylesheet" href="${folder}/graphiql.css"></head>
<body style="margin:0"><div id="graphiql" style="height:100vh" data-endpoint="${root + endpoint.slice(1)}"></div><script src="${folder}/graphiql.js"></script></body>
</html>`.text

  app.get(path, options, (_request, reply) =>
    reply.type('text/html; charset=utf-8').header('content-security-policy', TOOL_POLICY).send(page),
  )
  app.get<{ Params: typeof params.static }>(
    `${path}/:file`,
    { ...options, schema: { params } },
    (request, reply) => reply.sendFile(request.params.file, packagePath('dist/graphiql')),
  )
}

export default playground
