// Moves links in from other services' files, and out again.
import type { FastifyInstance } from 'fastify'
import type {
  ExportQuery,
  ExportSelection,
  ImportOptions,
  ImportProgress,
} from '../../../schemas/transfer.js'
import type { Progress } from '../../platform/retries/attempts.js'
import { defineService } from '../../platform/service.js'
import { giveWay } from '../../platform/slices.js'
import { wallClock } from '../../../schemas/time-zones.js'
import { knownZone } from '../../platform/time-zones.js'
import { type Caller, permitAdminChange } from '../access/caller.js'
import type { LinkRecord } from '../links/record.js'
import { choicesOf } from './choices.js'
import { FORMATS } from './export.js'
import { namedEncoding } from './files/encoding.js'
import { fileTooLarge, MAX_FILE_BYTES, receive, type Upload } from './files/upload.js'
import { importRows } from './import.js'
import { survey } from './survey.js'

declare module 'fastify' {
  interface FastifyInstance {
    transfer: ReturnType<typeof createTransfer>
  }
}

function createTransfer(app: FastifyInstance) {
  async function fileOf(
    caller: Caller,
    records: AsyncIterable<LinkRecord>,
    format: ExportQuery['format'] = 'csv',
  ) {
    const { type, head, line } = FORMATS[format]
    // A file cannot say that its totals are stale, and may be all that is kept.
    await app.visits.settle()
    // A hash can be cracked at leisure, so it is only for those who could change the password anyway.
    const mayWrite = new Map<string, boolean>()
    async function withAllowedHash(record: LinkRecord): Promise<LinkRecord> {
      const owner = String(record.owner)
      if (!mayWrite.has(owner)) mayWrite.set(owner, await app.access.has(caller, 'write', record.owner))
      return mayWrite.get(owner) ? record : { ...record, passwordHash: undefined }
    }
    async function* text(): AsyncGenerator<string> {
      let lot = head
      for await (const [record, counts] of app.links.totals.join(records)) {
        await giveWay()
        lot += line(
          app.links.show(record, counts),
          record.passwordHash ? await withAllowedHash(record) : record,
        )
        if (lot.length < 2 ** 16) continue
        yield lot
        lot = ''
      }
      yield lot
    }
    return { type, name: `links.${format}`, text: text() }
  }

  return {
    /** Takes in a file to import. Close its `handle` afterwards. */
    async receive(
      caller: Caller,
      body: AsyncIterable<Buffer>,
      declaredBytes: number,
      options: ImportOptions,
    ): Promise<Upload> {
      await app.access.workspace(caller, 'write')
      if (options.unknownDomains === 'add') permitAdminChange(caller)
      if (options.timezone !== undefined) wallClock(knownZone(options.timezone))
      const encoding = options.encoding === undefined ? undefined : namedEncoding(options.encoding)
      app.domains.named(options.domain)
      choicesOf(options)
      if (declaredBytes > MAX_FILE_BYTES) throw fileTooLarge()
      return receive(body, app.settings.dataDir, encoding)
    },

    /** A file that is refused as a whole is refused before the first progress is given. */
    async *import(
      caller: Caller,
      upload: Upload,
      options: ImportOptions,
      attempt?: Progress,
    ): AsyncGenerator<ImportProgress> {
      yield* importRows(app, caller, await survey(upload, options), options, attempt)
    },

    export: async (caller: Caller, { format, only, ...filter }: ExportQuery) =>
      fileOf(caller, await app.catalogue.each(caller, filter, only), format),

    exportChosen: async (caller: Caller, { format, ...selection }: ExportSelection) =>
      fileOf(caller, await app.catalogue.eachChosen(caller, selection), format),
  }
}

export default defineService(
  'transfer',
  ['settings', 'passwords', 'domains', 'visits', 'links', 'catalogue'],
  createTransfer,
)
