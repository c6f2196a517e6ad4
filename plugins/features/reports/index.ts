// Statistics that anyone who has their address may read.
import { randomBytes } from 'node:crypto'
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import type { NewReport, Report } from '../../../schemas/campaigns.js'
import type { Page, PageQuery } from '../../../schemas/primitives.js'
import type { Period, Stats } from '../../../schemas/visits.js'
import type { CollectionSpec } from '../../platform/mongo/collections.js'
import { defineService } from '../../platform/service.js'
import { HttpError, InvalidParameterError, NotFoundError } from '../../platform/status-pages/errors.js'
import { type Caller, permit } from '../access/caller.js'
import { pageById } from '../accounts/repository.js'
import { destinationsOf, hiddenLinks, isHidden, tagName } from '../links/fields.js'
import type { LinkRecord } from '../links/record.js'
import { linkCollection, NOT_IN_TRASH } from '../links/repository.js'
import { scopeOfGroup, scopeOfLink } from '../stats/scopes.js'
import { OTHER, UNKNOWN } from '../visits/dimensions.js'

declare module 'fastify' {
  interface FastifyInstance {
    reports: ReturnType<typeof createReports>
  }
}

export const reportCollections: CollectionSpec[] = [{ name: 'reports' }]

interface ReportRecord {
  _id: ObjectId
  token: string
  owner: ObjectId
  name: string
  /** By its id, so that a later link with the same code is not shown. */
  link?: ObjectId
  code?: string
  domain?: string
  tag?: string
  expiresAt?: Date
  createdAt: Date
}

const NO_CAMPAIGNS = { source: [], medium: [], campaign: [] }
const isOver = (why: string) =>
  new HttpError(410, 'gone', `This report ${why}. Ask its sender for a new one.`)

/** Only the destinations that following the link would show now. */
function openDestinations(link: LinkRecord, rows: Stats['destinations'] = []): Stats['destinations'] {
  const open = new Set([UNKNOWN, ...(isHidden(link) ? [] : destinationsOf(link))])
  const rest = rows.filter(({ name }) => !open.has(name))
  const sum = (field: 'visits' | 'conversions') => rest.reduce((total, row) => total + row[field], 0)
  return [
    ...rows.filter(({ name }) => open.has(name)),
    ...(rest.length > 0 ? [{ name: OTHER, visits: sum('visits'), conversions: sum('conversions') }] : []),
  ]
}

function createReports(app: FastifyInstance) {
  const { access } = app
  const [reports, links] = [
    app.database.db.collection<ReportRecord>('reports'),
    linkCollection(app.database.db),
  ]

  const show = (
    { _id, token, name, code, domain, tag, expiresAt, createdAt }: ReportRecord,
    withUrl = true,
  ): Report => ({
    id: _id.toHexString(),
    name,
    code: code ?? null,
    domain: domain || null,
    tag: tag ?? null,
    url: withUrl ? `${app.site.baseUrl()}/-/reports/${token}` : null,
    expiresAt: expiresAt?.toISOString() ?? null,
    createdAt: createdAt.toISOString(),
  })

  async function subjectOf(caller: Caller, { code, domain, tag }: NewReport) {
    if (typeof code !== 'string') {
      const owner = await access.workspace(caller, 'write')
      app.domains.named(domain)
      return { owner, domain: domain ?? undefined, tag: tag ? tagName(tag) : undefined }
    }
    if (tag) throw new InvalidParameterError('tag', "cannot be given beside 'code'")
    const link = await app.links.own(caller, { code, domain }, 'write')
    if (!link.owner) throw new InvalidParameterError('code', 'names a link that is in no workspace')
    return { owner: link.owner, link: link._id, code: link.code, domain: link.domain }
  }

  async function figuresOf({ owner, link: _id, tag, domain }: ReportRecord, query: Period): Promise<Stats> {
    const asked = { ...query, compare: true }
    if (_id) {
      const link = await links.findOne({ _id, owner, ...NOT_IN_TRASH })
      if (!link) throw isOver('is about a link that has been deleted or moved')
      const stats = await app.stats.figuresOf(scopeOfLink(link), asked)
      return {
        ...stats,
        destinations: openDestinations(link, stats.destinations),
        ...(isHidden(link) && { utm: NO_CAMPAIGNS }),
      }
    }
    if (!(await app.members.isWorkspace(owner)) || (domain && app.domains.find(domain) === undefined))
      throw isOver('is about a workspace or a domain that has been deleted')
    // The code of a one-time link is a secret, and campaign names are part of a destination.
    const mayName = (link: LinkRecord) => !isHidden(link)
    const stats = await app.stats.figuresOf(
      { ...(await scopeOfGroup(app, { owner }, { tag, domain })), mayName },
      asked,
    )
    const hidden = {
      owner,
      tags: tag,
      domain: domain && { $in: app.domains.storedAs(domain) },
      total: { $gt: 0 },
      ...hiddenLinks(),
    }
    return (await links.findOne(hidden, { projection: { _id: 1 } })) ? { ...stats, utm: NO_CAMPAIGNS } : stats
  }

  return {
    async create(caller: Caller, input: NewReport): Promise<Report> {
      const subject = await subjectOf(caller, input)
      const expiresAt = input.expiresAt ? new Date(input.expiresAt) : undefined
      if (expiresAt && expiresAt <= new Date())
        throw new InvalidParameterError('expiresAt', 'must be in the future')
      const token = randomBytes(24).toString('base64url')
      const record = {
        _id: new ObjectId(),
        token,
        name: input.name.trim(),
        ...subject,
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

    async list(caller: Caller, query: PageQuery): Promise<Page<Report>> {
      const owner = await access.workspace(caller, 'read')
      const mayShare = await access.has(caller, 'write', owner)
      return pageById(reports, { owner }, query, (record) => show(record, mayShare))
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

    /** For whoever has the token. It takes no filter, since those could single a visit out. */
    async read(
      token: string,
      { from, to, interval, timezone, bots }: Period,
    ): Promise<Stats & { name: string }> {
      const record = await reports.findOne({ token })
      if (!record) throw new NotFoundError('There is no such report. It may have been revoked.')
      if (record.expiresAt && record.expiresAt <= new Date()) throw isOver('has expired')
      return { name: record.name, ...(await figuresOf(record, { from, to, interval, timezone, bots })) }
    },
  }
}

export default defineService(
  'reports',
  ['site', 'database', 'access', 'audit', 'members', 'domains', 'links', 'stats'],
  createReports,
)
