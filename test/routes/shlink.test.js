import { ShlinkApiClient } from '@shlinkio/shlink-js-sdk'
import { FetchHttpClient } from '@shlinkio/shlink-js-sdk/fetch'
import t from 'tap'
import { AGENTS, startWithAdmin } from '../support/service.js'

const problem = (type, status, more) => ({ type: `https://shlink.io/api/error/${type}`, status, ...more })
const refusal = (promise) =>
  promise.then(
    () => 'no refusal',
    (error) => error,
  )
const condition = (type, matchValue, matchKey = null) => ({ type, matchKey, matchValue })

async function start(t) {
  const service = await startWithAdmin(t, {
    PUBLIC_URL: 'https://s.example',
    CORS_ORIGINS: 'https://app.example',
  })
  const apiKey = (
    await service.admin.post('/v1/keys', { name: 'shlink', scopes: ['read', 'write', 'admin'] })
  ).body.key
  const baseUrl = await service.listen()
  const client = new ShlinkApiClient(new FetchHttpClient(), { baseUrl, apiKey })
  const sdk = new Proxy(client, { get: (_, method) => (called.add(method), client[method].bind(client)) })
  return { ...service, sdk, apiKey, baseUrl }
}
const called = new Set()

t.test('short URLs', async (t) => {
  const { sdk, anyone, admin, link, apiKey, baseUrl, logs } = await start(t)
  t.matchStrict(await sdk.health(), { status: 'pass', version: '5.1.0' })
  t.matchStrict(await refusal(sdk.mercureInfo()), problem('mercure-not-configured', 501))

  const input = {
    longUrl: 'https://example.com/a',
    customSlug: 'shop/a',
    tags: ['x', 'y'],
    title: 'A',
    maxVisits: 1,
    validUntil: '2999-01-01T02:00:00+02:00',
  }
  const { dateCreated, ...made } = await sdk.createShortUrl(input)
  t.matchStrict(dateCreated, /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\+00:00$/)
  t.strictSame(made, {
    shortCode: 'shop/a',
    shortUrl: 'https://s.example/shop/a',
    longUrl: input.longUrl,
    visitsSummary: { total: 0, nonBots: 0, bots: 0 },
    tags: ['x', 'y'],
    meta: { validSince: null, validUntil: '2999-01-01T00:00:00+00:00', maxVisits: 1 },
    domain: null,
    title: 'A',
    crawlable: false,
    forwardQuery: true,
    hasRedirectRules: false,
  })
  t.hasStrict((await admin.get('/v1/links/shop%2Fa')).body, {
    url: input.longUrl,
    title: 'A',
    expiresAt: '2999-01-01T00:00:00.000Z',
    forwardQuery: true,
  })
  t.matchStrict(await anyone.get('/shop/a?b=1'), {
    location: 'https://example.com/a?b=1',
    headers: { 'x-robots-tag': 'noindex' },
  })
  t.equal((await sdk.createShortUrl({ ...input, findIfExists: true })).shortCode, 'shop/a')
  t.matchStrict(
    await refusal(sdk.createShortUrl(input)),
    problem('non-unique-slug', 400, { customSlug: 'shop/a' }),
  )
  t.matchStrict(
    await refusal(sdk.createShortUrl({ longUrl: 'nope' })),
    problem('invalid-data', 400, { invalidElements: ['longUrl'] }),
  )
  t.matchStrict(
    await refusal(sdk.createShortUrl({ longUrl: 'a.example', validSince: 'soon' })),
    problem('invalid-data', 400, { invalidElements: ['validSince'] }),
  )

  const far = await sdk.createShortUrl({
    longUrl: 'https://example.com/c',
    domain: 'go.example',
    pathPrefix: 'p-',
    shortCodeLength: 9,
    tags: ['y'],
  })
  t.matchStrict(far, { shortCode: /^p-\w{9}$/, domain: 'go.example' })
  t.equal(
    (await sdk.createShortUrl({ longUrl: far.longUrl, domain: 'go.example', findIfExists: true })).shortCode,
    far.shortCode,
  )
  await link({ code: 'native', url: 'https://example.com/b', expiresAt: '2001-01-01T00:00:00Z' })
  t.hasStrict(await sdk.getShortUrl({ shortCode: 'native' }), {
    longUrl: 'https://example.com/b',
    forwardQuery: false,
    crawlable: true,
  })

  const letters = async (params) =>
    (await sdk.listShortUrls(params)).data.map(({ longUrl }) => longUrl.at(-1)).join('')
  for (const [params, expected] of [
    [{}, 'bca'],
    [{ orderBy: { field: 'longUrl', dir: 'ASC' } }, 'abc'],
    [{ orderBy: { field: 'visits', dir: 'DESC' }, itemsPerPage: 1 }, 'a'],
    [{ orderBy: { field: 'nonBotVisits', dir: 'ASC' } }, 'acb'],
    [{ tags: ['x', 'y'] }, 'ca'],
    [{ tags: ['x', 'y'], tagsMode: 'all' }, 'a'],
    [{ excludeTags: ['x', 'y'] }, 'b'],
    [{ excludeTags: ['x', 'y'], excludeTagsMode: 'all' }, 'bc'],
    [{ searchTerm: 'NATIV' }, 'b'],
    [{ domain: 'DEFAULT' }, 'ba'],
    [{ excludeMaxVisitsReached: true }, 'bc'],
    [{ excludePastValidUntil: true }, 'ca'],
    [{ endDate: '2001-01-01T00:00:00+00:00' }, ''],
    [{ page: '2', itemsPerPage: 2 }, 'a'],
  ]) {
    t.equal(await letters(params), expected, JSON.stringify(params))
  }
  t.strictSame((await sdk.listShortUrls({ itemsPerPage: 2 })).pagination, {
    currentPage: 1,
    pagesCount: 2,
    itemsPerPage: 2,
    itemsInCurrentPage: 2,
    totalItems: 3,
  })
  t.matchStrict(await refusal(sdk.listShortUrls({ apiKeyName: 'shlink' })), problem('invalid-data', 400))

  t.hasStrict(await sdk.updateShortUrl(made, { title: null, maxVisits: null, crawlable: true }), {
    title: null,
    meta: { maxVisits: null },
    crawlable: true,
    tags: ['x', 'y'],
  })
  await sdk.deleteShortUrl(far)
  t.matchStrict(
    await refusal(sdk.getShortUrl(far)),
    problem('short-url-not-found', 404, { shortCode: far.shortCode, domain: 'go.example' }),
  )

  t.matchStrict(
    (await anyone.get(`/rest/v3/short-urls/shorten?format=txt&longUrl=a.example&apiKey=${apiKey}`)).text,
    /^https:\/\/s.example\/\w{6}$/,
  )
  t.notMatch(logs.join(), apiKey)
  t.matchStrict(await anyone.get('/rest/v3/tags'), {
    headers: { 'content-type': /^application\/problem\+json/ },
    body: problem('missing-authentication', 401),
  })
  t.matchStrict(
    (await anyone.get('/rest/v3/tags', { 'x-api-key': 'wrong' })).body,
    problem('invalid-api-key', 401),
  )
  t.matchStrict((await anyone.get('/rest/v3/nothing')).body, problem('not-found', 404))
  const preflight = await fetch(`${baseUrl}/rest/v3/short-urls`, {
    method: 'OPTIONS',
    headers: {
      origin: 'https://app.example',
      'access-control-request-method': 'POST',
      'access-control-request-headers': 'x-api-key',
    },
  })
  t.strictSame(
    [
      preflight.headers.get('access-control-allow-origin'),
      preflight.headers.get('access-control-allow-headers'),
    ],
    ['https://app.example', 'x-api-key'],
  )
})

t.test('redirect rules', async (t) => {
  const { sdk, anyone, link } = await start(t)
  const { code: shortCode } = await link({})
  const redirectRules = [
    [condition('device', 'ios'), condition('language', 'de-AT')],
    [
      condition('device', 'mobile'),
      condition('browser', 'edge'),
      condition('geolocation-country-code', 'DE'),
      condition('ip-address', '10.0.0.0/8'),
    ],
    [
      condition('query-param', '1', 'a'),
      condition('any-value-query-param', null, 'b'),
      condition('valueless-query-param', null, 'c'),
      condition('after-date', '2020-01-01T00:00:00+00:00'),
      condition('before-date', '2999-01-01T00:00:00+00:00'),
    ],
  ].map((conditions, index) => ({ priority: index + 1, longUrl: `https://example.com/${index}`, conditions }))
  await sdk.setShortUrlRedirectRules({ shortCode }, { redirectRules })
  t.strictSame(await sdk.getShortUrlRedirectRules({ shortCode }), {
    defaultLongUrl: 'https://example.com/',
    redirectRules,
  })
  t.equal(
    (await anyone.get(`/${shortCode}`, { 'user-agent': AGENTS.iphone, 'accept-language': 'de-AT' })).location,
    'https://example.com/0',
  )
  t.equal((await anyone.get(`/${shortCode}?a=1&b=2&c`)).location, 'https://example.com/2')

  const set = (...conditions) =>
    sdk.setShortUrlRedirectRules({ shortCode }, { redirectRules: [{ longUrl: 'a.example', conditions }] })
  t.equal(
    (await set(condition('ip-address', '192.168.*.*'))).redirectRules[0].conditions[0].matchValue,
    '192.168.0.0/16',
  )
  for (const conditions of [
    [condition('geolocation-city-name', 'Oslo')],
    [condition('ip-address', '192.*.0.1')],
    [condition('language', 'de'), condition('language', 'fr')],
  ]) {
    t.matchStrict(
      await refusal(set(...conditions)),
      problem('invalid-data', 400, { invalidElements: ['redirectRules'] }),
    )
  }
  await link({ code: 'either', rules: [{ when: { os: ['iOS', 'Android'] }, url: 'a.example' }] })
  t.strictSame(
    (await sdk.getShortUrlRedirectRules({ shortCode: 'either' })).redirectRules.map(
      ({ conditions }) => conditions[0].matchValue,
    ),
    ['ios', 'android'],
  )
  await link({ code: 'split', rules: [{ split: [{ url: 'a.example', weight: 1 }] }] })
  t.matchStrict(await refusal(sdk.getShortUrlRedirectRules({ shortCode: 'split' })), {
    status: 400,
    detail: 'weighted split',
  })
})

t.test('visits, tags and domains', async (t) => {
  const { sdk, anyone, link } = await start(t)
  const redirects = {
    baseUrlRedirect: 'https://example.com/home',
    regular404Redirect: 'https://example.com/lost',
    invalidShortUrlRedirect: 'https://example.com/lost',
  }
  t.strictSame(await sdk.editDomainRedirects({ domain: 'go.example', ...redirects }), redirects)
  for (const regular404Redirect of ['https://example.com/other', null]) {
    t.matchStrict(
      await refusal(sdk.editDomainRedirects({ domain: 'go.example', ...redirects, regular404Redirect })),
      problem('invalid-data', 400),
    )
  }
  t.matchStrict((await sdk.listDomains()).data, [
    { domain: 's.example', isDefault: true },
    { domain: 'go.example', isDefault: false, redirects },
  ])

  await link({ code: 'a', tags: ['one', 'two'] })
  await link({ code: 'a', domain: 'go.example', tags: ['two'] })
  await anyone.get('/a', { 'user-agent': AGENTS.chrome, referer: 'https://news.example/', from: '8.8.8.8' })
  for (const [path, host] of [['/a'], ['/a', 'go.example'], ['/'], ['/nope'], ['/no%20code']])
    await anyone.get(path, { 'user-agent': AGENTS.curl, host: host ?? 's.example' })
  t.strictSame(await sdk.getVisitsOverview(), {
    nonOrphanVisits: { total: 3, nonBots: 1, bots: 2 },
    orphanVisits: { total: 3, nonBots: 0, bots: 3 },
  })
  t.matchStrict(await sdk.getShortUrlVisits({ shortCode: 'a' }, { page: 2, itemsPerPage: 1 }), {
    data: [
      {
        referer: 'https://news.example/',
        userAgent: AGENTS.chrome,
        potentialBot: false,
        visitLocation: { countryCode: 'US', countryName: 'United States' },
      },
    ],
    pagination: { pagesCount: 2, totalItems: 2 },
  })
  const counts = await Promise.all([
    sdk.getShortUrlVisits({ shortCode: 'a' }, { excludeBots: true }),
    sdk.getShortUrlVisits({ shortCode: 'a' }, { startDate: '2999-01-01T00:00:00+00:00' }),
    sdk.getTagVisits('two'),
    sdk.getTagVisits('two', { domain: 'go.example' }),
    sdk.getDomainVisits('DEFAULT'),
    sdk.getDomainVisits('go.example'),
    sdk.getNonOrphanVisits({ itemsPerPage: 1 }),
    sdk.getOrphanVisits({ domain: 'go.example' }),
  ])
  t.strictSame(
    counts.map(({ pagination }) => pagination.totalItems),
    [1, 0, 3, 1, 2, 1, 3, 0],
  )
  t.strictSame(
    (await sdk.getOrphanVisits()).data.map(({ type }) => type),
    ['regular_404', 'invalid_short_url', 'base_url'],
  )
  t.strictSame(
    (await sdk.getOrphanVisits({ type: 'invalid_short_url' })).data.map(({ visitedUrl }) => visitedUrl),
    ['https://s.example/nope'],
  )
  t.matchStrict(await refusal(sdk.getTagVisits('none')), problem('tag-not-found', 404))
  t.matchStrict(await refusal(sdk.getDomainVisits('none.example')), problem('domain-not-found', 404))

  t.strictSame((await sdk.tagsStats()).data[1], {
    tag: 'two',
    shortUrlsCount: 2,
    visitsSummary: { total: 3, nonBots: 1, bots: 2 },
  })
  t.matchStrict(await refusal(sdk.editTag({ oldName: 'one', newName: 'two' })), problem('tag-conflict', 409))
  await sdk.editTag({ oldName: 'one', newName: 'uno' })
  await sdk.deleteTags(['two', 'never there'])
  t.strictSame((await sdk.listTags()).data, ['uno'])

  t.strictSame(
    [await sdk.deleteShortUrlVisits({ shortCode: 'a' }), await sdk.deleteOrphanVisits()],
    [{ deletedVisits: 2 }, { deletedVisits: 3 }],
  )
  t.matchStrict(await sdk.getVisitsOverview(), { nonOrphanVisits: { total: 1 }, orphanVisits: { total: 0 } })
  t.strictSame((await sdk.getShortUrlVisits({ shortCode: 'a' })).data, [])
})

t.test("every method of Shlink's client was called", async (t) => {
  t.strictSame(
    Object.getOwnPropertyNames(ShlinkApiClient.prototype).filter(
      (name) => name !== 'constructor' && !called.has(name),
    ),
    [],
  )
})

t.test('what PHP would accept is accepted, and no filter is ignored', async (t) => {
  const { admin, anyone, link } = await startWithAdmin(t)
  await link({ code: 'a', title: 'Z', tags: ['php', 'x'], expiresAt: '2020-01-01T00:00:00Z' })
  await link({ code: 'b', title: 'Y', tags: ['js'] })
  await link({ code: 'c', title: 'X' })
  for (const [query, codes] of [
    ...[
      'tags[0]=php',
      'tags%5B0%5D=php',
      'tags[]=php',
      'tags[k]=php',
      'tags=php',
      'tags[0]=php&tags[]=x&tagsMode=all',
    ].map((query) => [query, 'a']),
    ['tags[0]=php&tags[1]=js', 'ba'],
    ['excludeTags[0]=php', 'cb'],
    ...['2020-01-01', '2020-01-01 10:00:00', '01/31/2020', '@1577836800', 'yesterday', '-1 day'].map(
      (time) => [`startDate=${time}`, 'cba'],
    ),
    ['endDate=2020-01-01', ''],
    ['orderBy=shortCode', 'abc'],
    ['orderBy=title-desc', 'abc'],
    ['orderBy[title]=ASC', 'cba'],
    [
      'searchTerm=&startDate=&endDate=&orderBy=&page=&itemsPerPage=&tagsMode=&domain=&tags[]=&excludePastValidUntil=',
      'cba',
    ],
    ...['true', '1', 'TRUE', 'yes'].map((flag) => [`excludePastValidUntil=${flag}`, 'cb']),
    ['excludePastValidUntil=0', 'cba'],
    ['page=0&itemsPerPage=-5', 'cba'],
  ])
    t.equal(
      (await admin.get(`/rest/v3/short-urls?${query}`)).body.shortUrls?.data
        .map(({ shortCode }) => shortCode)
        .join(''),
      codes,
      query,
    )
  for (const path of [
    'short-urls?startDate=soon',
    'short-urls?tags[0][1]=php',
    'short-urls?searchTerm[]=a',
    'visits/non-orphan?tags[0]=php',
    'tags?startDate=2020-01-01',
  ])
    t.equal((await admin.get(`/rest/v3/${path}`)).status, 400, path)

  await anyone.get('/c', { 'user-agent': AGENTS.slack })
  for (const [flag, count] of [
    ['', 0],
    ['=1', 0],
    ['=false', 1],
  ])
    t.equal(
      (await admin.get(`/rest/v3/short-urls/c/visits?excludeBots${flag}`)).body.visits.data.length,
      count,
    )
  const body = {
    longUrl: 'https://example.com/',
    validUntil: '2030-01-01 10:00:00',
    crawlable: '1',
    forwardQuery: 0,
    tags: { 1: 'p' },
  }
  t.hasStrict((await admin.post('/rest/v3/short-urls', body)).body, {
    meta: { validUntil: '2030-01-01T10:00:00+00:00' },
    crawlable: true,
    forwardQuery: false,
    tags: ['p'],
  })
  t.equal((await admin.delete('/rest/v3/tags?tags[0]=js')).status, 204)
  t.strictSame((await admin.get('/v1/links/b')).body.tags, [])
})
