// Statistics that anyone who has their address may read.
import { randomBytes } from 'node:crypto'
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import type { NewReport, Report } from '../../../schemas/campaigns.js'
import { DEFAULT_PAGE_SIZE, type Page, type PageQuery } from '../../../schemas/primitives.js'
import { HOUR_MS } from '../../platform/durations.js'
import { pageById } from '../../platform/mongo/page-by-id.js'
import { defineService } from '../../platform/service.js'
import { InvalidParameterError, NotFoundError } from '../../platform/status-pages/errors.js'
import { type Caller, permit } from '../access/caller.js'
import { noSuchWorkspace } from '../access/index.js'
import { tagName } from '../links/fields.js'
import { createReading } from './reading.js'
import { NOT_ENDED, reportCollection, type ReportRecord } from './records.js'
import { createSecrets } from './secrets.js'
import { createSubjects } from './subjects.js'
import { checkedView, viewOf } from './view.js'

declare module 'fastify' {
  interface FastifyInstance {
    reports: ReturnType<typeof createReports>
  }
}

const FORGET_EVERY_MS = HOUR_MS

function createReports(app: FastifyInstance) {
  const { access } = app
  const reports = reportCollection(app.database.db)
  const subjects = createSubjects(app)
  const secrets = createSecrets(app)
  app.jobs.everyOnOne('forget-ended-reports', FORGET_EVERY_MS, subjects.forgetEnded)

  function show(record: ReportRecord, withUrl = true): Report {
    const { _id, token, name, code, domain, tag, expiresAt, createdAt } = record
    return {
      id: _id.toHexString(),
      name,
      code: code ?? null,
      domain: domain || null,
      tag: tag ?? null,
      url: withUrl ? `${app.site.baseUrl()}/-/reports/${token}` : null,
      view: viewOf(record),
      hasPassword: record.passwordHash !== undefined,
      expiresAt: expiresAt?.toISOString() ?? null,
      createdAt: createdAt.toISOString(),
    }
  }

  async function subjectOf(caller: Caller, { code, domain, tag }: NewReport) {
    if (typeof code !== 'string') {
      const owner = await access.workspace(caller, 'write')
      return {
        owner,
        domain: domain ? app.domains.ownHost(domain) : undefined,
        tag: tag ? tagName(tag) : undefined,
      }
    }
    if (tag)
      throw new InvalidParameterError('tag', "cannot be given beside 'code'").because('excludes', {
        other: 'code',
      })
    const link = await app.links.own(caller, { code, domain }, 'write')
    if (!link.owner)
      throw new InvalidParameterError('code', 'names a link that is in no workspace').because(
        'no-such-workspace',
      )
    return {
      owner: link.owner,
      link: link._id,
      revision: link.revision ?? 0,
      code: link.code,
      domain: link.domain,
    }
  }

  return {
    subjects,
    secrets,
    ...createReading(app, subjects, secrets),

    async create(caller: Caller, input: NewReport): Promise<Report> {
      const subject = await subjectOf(caller, input)
      // An admin can reach what a deleted user left, but its report would have ended already.
      if (subject.owner && !(await app.members.isOwned(subject.owner))) throw noSuchWorkspace()
      const expiresAt = input.expiresAt ? new Date(input.expiresAt) : undefined
      if (expiresAt && expiresAt <= new Date())
        throw new InvalidParameterError('expiresAt', 'must be in the future').because('in-the-past')
      const token = randomBytes(24).toString('base64url')
      const record = {
        _id: new ObjectId(),
        token,
        name: input.name.trim(),
        ...subject,
        view: await checkedView(input.view ?? {}, 'link' in subject),
        passwordHash: input.password
          ? await app.passwords.hash(input.password, String(caller.userId))
          : undefined,
        expiresAt,
        createdAt: new Date(),
      }
      await reports.insertOne(record)
      await app.audit.record(caller, {
        type: 'report',
        action: 'created',
        name: record.name,
        workspace: record.owner,
      })
      return show(record)
    },

    /** Leaves out those whose subject is gone. */
    async list(caller: Caller, { limit = DEFAULT_PAGE_SIZE, cursor }: PageQuery): Promise<Page<Report>> {
      const owner = await access.workspace(caller, 'read')
      const mayShare = await access.has(caller, 'write', owner)
      await app.links.bulk.relay()
      const items: Report[] = []
      let nextCursor: string | null | undefined = cursor
      do {
        const query: PageQuery = { limit: limit - items.length, cursor: nextCursor }
        const page = await pageById(reports, { owner, ...NOT_ENDED }, query, (record) => record)
        const endings = await subjects.endingsOf(owner, page.items)
        for (const record of page.items) if (!endings.has(record)) items.push(show(record, mayShare))
        nextCursor = page.nextCursor
      } while (nextCursor && items.length < limit)
      return { items, nextCursor }
    },

    async remove(caller: Caller, id: string): Promise<void> {
      permit(caller, 'write')
      const record = await reports.findOne({ _id: new ObjectId(id) })
      if (!record || !(await access.can(caller, 'write', record.owner)))
        throw new NotFoundError('There is no such report')
      await reports.deleteOne({ _id: record._id })
      await app.audit.record(caller, {
        type: 'report',
        action: 'deleted',
        name: record.name,
        workspace: record.owner,
      })
    },
  }
}

export default defineService(
  'reports',
  [
    'site',
    'database',
    'jobs',
    'passwords',
    'access',
    'audit',
    'members',
    'domains',
    'linkStore',
    'links',
    'stats',
  ],
  createReports,
)
