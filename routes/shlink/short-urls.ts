import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { Type } from '@sinclair/typebox'
import { type Caller, inWorkspace, namedWorkspace, widestView } from '../../plugins/features/access/caller.js'
import type { Order } from '../../plugins/features/links/catalogue/criteria.js'
import { sendJson } from '../../plugins/platform/json-reply.js'
import { HttpError, InvalidParameterError } from '../../plugins/platform/status-pages/errors.js'
import { check } from '../../plugins/platform/validation.js'
import { type Link, LINK_BODY_LIMIT, LinkChange } from '../../schemas/links.js'
import { NoContent, OneOf } from '../../schemas/primitives.js'
import {
  CodeLength,
  InDomain,
  NewShortUrl,
  Paged,
  RedirectRule,
  RedirectRules,
  ShortUrl,
  ShortUrlEdit,
  ShortUrlQuery,
} from '../../schemas/shlink.js'
import { atLink, CODE_PATHS, CodeParts } from './addresses.js'
import { Problem } from './problems.js'
import { fromShlinkRule, toShlinkRules } from './rules.js'
import { hostFor, LARGE_PAGES, paged, shortUrlOf } from './shapes.js'

const ORDERS: Record<string, Order['by']> = {
  longUrl: 'url',
  shortCode: 'code',
  dateCreated: 'createdAt',
  title: 'title',
  visits: 'total',
  nonBotVisits: 'people',
}
const OneStep = Type.Object({
  apiKey: Type.Optional(Type.String()),
  longUrl: Type.String(),
  format: Type.Optional(OneOf(['txt', 'json'])),
})
const ShortUrlOrText = Type.Unsafe<ShortUrl | string>({
  content: { 'application/json': { schema: ShortUrl }, 'text/plain': { schema: Type.String() } },
})

const numberIn = (value: string | number | null | undefined) =>
  value === '' ? null : typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value
const timeIn = (text: string | null | undefined) => (text === '' ? null : text)

function changeOf({
  longUrl: url,
  validSince,
  validUntil,
  maxVisits,
  tags,
  title,
  crawlable,
  forwardQuery,
  deviceLongUrls,
}: ShortUrlEdit): LinkChange {
  if (Object.values(deviceLongUrls ?? {}).some(Boolean))
    throw new InvalidParameterError('deviceLongUrls', 'has been replaced by redirect rules')
  return check(LinkChange, {
    url,
    startsAt: timeIn(validSince),
    expiresAt: timeIn(validUntil),
    maxVisits: numberIn(maxVisits),
    tags,
    title,
    crawlable,
    forwardQuery,
  })
}

const rulesOf = ({ url, rules }: Link) => ({ defaultLongUrl: url, redirectRules: toShlinkRules(rules) })

const routes: FastifyPluginAsyncTypebox = async (app) => {
  const { links } = app

  async function create(caller: Caller, input: NewShortUrl): Promise<ShortUrl> {
    const { longUrl: url, customSlug, pathPrefix, findIfExists } = input
    const change = changeOf(input)
    const { shortCodeLength: length } = check(CodeLength, {
      shortCodeLength: numberIn(input.shortCodeLength) ?? undefined,
    })
    const domain = hostFor(app, input.domain ?? undefined)
    const wanted = {
      ...change,
      url,
      domain,
      code: customSlug?.trim() || undefined,
      forwardQuery: change.forwardQuery ?? true,
      crawlable: change.crawlable ?? false,
    }
    const { link } = await links
      .mint(caller, wanted, {
        reuse: findIfExists ?? false,
        prefix: pathPrefix ?? '',
        length,
        // In Shlink, naming a domain adds it.
        addDomain: true,
      })
      .catch((error) => {
        throw error instanceof HttpError && error.code === 'code-taken'
          ? new Problem(400, 'non-unique-slug', error.message, { customSlug, domain })
          : error
      })
    return shortUrlOf(link)
  }

  app.post(
    '/short-urls',
    {
      config: { creates: true },
      schema: { inWorkspace: true, body: NewShortUrl, response: { 200: ShortUrl } },
    },
    ({ caller, body }) => create(caller, body),
  )

  app.get(
    '/short-urls/shorten',
    {
      config: { auth: false },
      schema: { inWorkspace: true, querystring: OneStep, response: { 200: ShortUrlOrText } },
    },
    async (request, reply) => {
      const { query, headers } = request
      if (!query.apiKey)
        throw new Problem(401, 'missing-authentication', 'Send an API key as apiKey', { param: 'apiKey' })
      const caller = await app.keys.callerFor(query.apiKey)
      if (!caller) throw new Problem(401, 'invalid-api-key', 'The key is wrong, expired or revoked')
      const made = await create(inWorkspace(caller, namedWorkspace(request.caller)), {
        longUrl: query.longUrl,
      })
      const asText = query.format ? query.format === 'txt' : headers.accept?.startsWith('text/plain')
      return reply
        .type(`${asText ? 'text/plain' : 'application/json'}; charset=utf-8`)
        .send(asText ? made.shortUrl : made)
    },
  )

  app.get(
    '/short-urls',
    {
      config: LARGE_PAGES,
      schema: {
        inWorkspace: true,
        querystring: ShortUrlQuery,
        response: { 200: Type.Object({ shortUrls: Paged(ShortUrl) }) },
      },
    },
    async ({ caller, query }, reply) => {
      if (query.apiKeyName)
        throw new InvalidParameterError(
          'apiKeyName',
          'cannot be honoured: links belong to accounts, not to keys',
        )
      const [field = '', direction] = (query.orderBy ?? 'dateCreated-DESC').split('-')
      const tagSet = (names: string[] | undefined, mode?: string) => names && { names, all: mode === 'all' }
      const criteria = {
        ...widestView(caller),
        q: query.searchTerm,
        domain: hostFor(app, query.domain),
        from: query.startDate,
        to: query.endDate,
        withTags: tagSet(query['tags[]'], query.tagsMode),
        withoutTags: tagSet(query['excludeTags[]'], query.excludeTagsMode),
        notUsedUp: query.excludeMaxVisitsReached,
        notExpired: query.excludePastValidUntil,
      }
      const order: Order = { by: ORDERS[field] ?? 'createdAt', direction: direction === 'ASC' ? 1 : -1 }
      return sendJson(reply, {
        shortUrls: await paged(
          { itemsPerPage: 10, ...query },
          (window) => app.catalogue.streamNumbered(caller, criteria, order, window),
          shortUrlOf,
        ),
      })
    },
  )

  const one = { params: CodeParts, querystring: InDomain }
  const NewRules = Type.Object({ redirectRules: Type.Array(RedirectRule, { maxItems: 50 }) })
  for (const path of CODE_PATHS) {
    app.get(path, { schema: { ...one, response: { 200: ShortUrl } } }, (request) =>
      atLink(request, (address) => links.get(request.caller, address)).then(shortUrlOf),
    )

    app.patch(path, { schema: { ...one, body: ShortUrlEdit, response: { 200: ShortUrl } } }, (request) =>
      atLink(request, (address) => links.update(request.caller, address, changeOf(request.body))).then(
        shortUrlOf,
      ),
    )

    app.delete(path, { schema: { ...one, response: { 204: NoContent } } }, async (request, reply) => {
      await atLink(request, (address) => links.discard(request.caller, address))
      return reply.code(204).send(null)
    })

    app.get(`${path}/redirect-rules`, { schema: { ...one, response: { 200: RedirectRules } } }, (request) =>
      atLink(request, (address) => links.get(request.caller, address, { fresh: false })).then(rulesOf),
    )

    app.post(
      `${path}/redirect-rules`,
      { bodyLimit: LINK_BODY_LIMIT, schema: { ...one, body: NewRules, response: { 200: RedirectRules } } },
      (request) => {
        const change = check(LinkChange, { rules: request.body.redirectRules.map(fromShlinkRule) })
        // Rules that the reply could not show are refused before they are stored.
        toShlinkRules(change.rules ?? [])
        return atLink(request, (address) =>
          links.update(request.caller, address, change, { fresh: false }),
        ).then(rulesOf)
      },
    )
  }
}

export default routes
