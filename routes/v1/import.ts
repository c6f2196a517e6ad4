import { Readable } from 'node:stream'
import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { Type } from '@sinclair/typebox'
import type { FastifyReply } from 'fastify'
import { InvalidParameterError } from '../../plugins/platform/status-pages/errors.js'
import { prefers } from '../../plugins/platform/status-pages/page-files.js'
import { ImportOptions, type ImportProgress, ImportReport } from '../../schemas/transfer.js'

const tags = ['Moving in and out']
const LINES = 'application/x-ndjson'
const File = Type.Unknown({
  type: 'string',
  format: 'binary',
  description: 'CSV, TSV, xlsx, JSON, JSON Lines or a list of URLs',
})
const Imported = Type.Unsafe<unknown>({
  description: 'The report; or, when `Accept` asks for lines, progress and then the report',
  content: { 'application/json': { schema: ImportReport }, [LINES]: { schema: Type.String() } },
})

type Steps = AsyncGenerator<ImportProgress>

const lineOf = (step: object) => `${JSON.stringify(step)}\n`

async function* linesOf(steps: Steps): AsyncGenerator<string> {
  for await (const step of steps) yield lineOf(step)
}

async function sendReport(reply: FastifyReply, steps: Steps): Promise<unknown> {
  let last: ImportProgress = {}
  for await (last of steps);
  return reply.type('application/json; charset=utf-8').send(last.report)
}

/** Ends when the import has, also if the client has gone. */
async function sendLines(reply: FastifyReply, steps: Steps): Promise<unknown> {
  await steps.next()
  async function* lines() {
    try {
      yield* reply.keeping(linesOf(steps))
    } catch (error) {
      yield lineOf({ error: reply.server.statusPages.describe(error, reply.request) })
    }
  }
  try {
    return await reply.type(LINES).header('x-accel-buffering', 'no').send(Readable.from(lines()))
  } finally {
    await steps.return(undefined)
  }
}

const routes: FastifyPluginAsyncTypebox = async (app) => {
  // The file is told by its content, whatever type the client gives it, and is read as it arrives.
  app.removeAllContentTypeParsers()
  app.addContentTypeParser('*', (_request, _body, done) => done(null, ''))

  app.post(
    '/import',
    {
      config: { streamed: true, atOnce: 2, creates: 'resumably' },
      schema: {
        tags,
        operationId: 'importLinks',
        inWorkspace: true,
        summary: 'Import links from a file',
        consumes: ['application/octet-stream'],
        querystring: ImportOptions,
        body: File,
        response: { 200: Imported },
      },
    },
    async (request, reply) => {
      const { caller, raw, headers, query } = request
      const inLines = prefers(headers.accept, LINES, 'application/json')
      if (query.problems && !inLines) {
        raw.resume()
        throw new InvalidParameterError('problems', `needs the header Accept: ${LINES}`)
      }
      const upload = await app.transfer
        .receive(caller, raw.iterator({ destroyOnReturn: false }), Number(headers['content-length']), query)
        // After a refusal the rest is thrown away, so that the client gets to read the answer.
        .finally(() => raw.resume())
      const send = inLines ? sendLines : sendReport
      return reply
        .unlessRepeated(upload.digest, () =>
          send(reply, app.transfer.import(caller, upload, query, request.progress)),
        )
        .finally(() => upload.handle.close())
    },
  )
}

export default routes
