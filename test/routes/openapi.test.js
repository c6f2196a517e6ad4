import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import openapiTypescript, { astToString } from 'openapi-typescript'
import t from 'tap'
import { Ajv2020 } from 'ajv/dist/2020.js'
import addFormats from 'ajv-formats'
import { ERROR_CODES } from '../../dist/schemas/error-codes.js'
import { EXAMPLES } from '../../dist/schemas/examples.js'
import { inlined } from '../support/references.js'
import { launch, projectPath } from '../support/process.js'
import { startWithAdmin } from '../support/service.js'

const CLIENT = `
import createClient from 'openapi-fetch'
import type { components, paths, webhooks } from './api.js'

const api = createClient<paths>({ baseUrl: process.argv[2], headers: { authorization: 'Bearer ' + process.argv[3] } })
await api.POST('/v1/links', { body: { url: 'https://example.com/', code: 'a/b', maxVisits: null } })
const { data } = await api.GET('/v1/links/{code}', { params: { path: { code: 'a/b' } } })
const total: number | undefined = data?.visits.total
// @ts-expect-error: the document says that a link needs a URL
const { error } = await api.POST('/v1/links', { body: { title: 'No URL' } })
// @ts-expect-error: a batch's links have the fields of a link
void (() => api.POST('/v1/batch', { body: { links: [{ ulr: 5 }] } }))
void (() => api.POST('/v1/batch', { body: { links: [{ url: 'a.example' }] } }))
// @ts-expect-error: no error has this code
void (error?.code === 'code-takn')
void (error?.code === 'code-taken')
const link: components['schemas']['Link'] | undefined = (await api.PUT('/v1/external/{externalId}/link', { params: { path: { externalId: '1' } }, body: { url: 'a.example', trackConversions: true } })).data
const visit = await fetch(process.argv[2] + '/' + link?.code, { redirect: 'manual' })
const clickId = visit.headers.get('location')?.split('=')[1] ?? ''
await api.POST('/v1/conversions', { body: { clickId, name: 'sale', value: 5, currency: 'EUR' } })
await api.PATCH('/v1/batch', { body: { filter: { everything: true }, addTags: ['all'] } })
const found = (await api.GET('/v1/links', { params: { query: { tag: 'all', count: true } } })).data
const stats = (await api.GET('/v1/stats', { params: { query: { tag: 'all' } } })).data
const hook = (await api.POST('/v1/webhooks', { body: { url: 'https://example.com/', events: ['visits'], disabled: true } })).data
const heard: webhooks['link.created']['post']['requestBody']['content']['application/json']['data'] | undefined = link
console.log(data?.url, total, error?.code, found?.total, typeof stats === 'object' && stats.conversions[0]?.values.EUR, hook?.events[0], heard?.externalId)
`

t.test('a client generated from the OpenAPI document compiles and works', async (t) => {
  const { anyone, admin, listen, routes } = await startWithAdmin(t)
  const document = (await anyone.get('/-/openapi.json')).body
  t.equal(document.openapi, '3.1.0')
  t.strictSame(
    routes.filter(({ url, schema }) => url.startsWith('/v1/') && !schema?.response).map(({ url }) => url),
    [],
  )
  t.notMatch((await anyone.get('/-/docs')).text, /(src|href)="(https?:)?\/\//)

  // Inside the project, so that the client finds its packages.
  const cwd = projectPath('.tap/client')
  mkdirSync(cwd, { recursive: true })
  writeFileSync(join(cwd, 'api.d.ts'), astToString(await openapiTypescript(document)))
  writeFileSync(join(cwd, 'client.ts'), CLIENT)
  const flags = '--strict --skipLibCheck --module nodenext --target es2022 --types node client.ts'.split(' ')
  t.strictSame(await launch([projectPath('node_modules/typescript/bin/tsc'), ...flags], {}, { cwd }).ended, {
    code: 0,
    stdout: '',
    stderr: '',
  })
  t.equal(
    (await launch(['client.js', await listen(), admin.token], {}, { cwd }).ended).stdout,
    'https://example.com/ 0 missing-parameter 2 5 visits 1\n',
  )
})

t.test('every operation has an id of its own, shapes are named, and the examples fit them', async (t) => {
  const document = (await (await startWithAdmin(t)).anyone.get('/-/openapi.json')).body
  const ids = Object.values({ ...document.paths, ...document.webhooks }).flatMap((methods) =>
    Object.values(methods).map(({ operationId }) => operationId),
  )
  t.strictSame(
    ids.filter((id, index) => !/^[a-z][A-Za-z]+$/.test(id ?? '') || ids.indexOf(id) !== index),
    [],
  )
  const shapes = []
  JSON.stringify(document, (_name, value) => {
    if (Object.keys(value?.properties ?? {}).length > 2)
      shapes.push(JSON.stringify([value.properties, value.required]))
    return value
  })
  t.strictSame(
    shapes.filter((shape, index) => shapes.indexOf(shape) !== index),
    [],
  )
  const ajv = addFormats(new Ajv2020({ strict: false }))
  const { schemas } = inlined(document).components
  for (const name of Object.keys(EXAMPLES))
    t.ok(ajv.validate(schemas[name], schemas[name].examples[0]), `${name}: ${ajv.errorsText()}`)
})

t.test('the document has every error code that the source and the docs name', async (t) => {
  const sources = ['plugins', 'routes'].flatMap((folder) =>
    readdirSync(projectPath(folder), { recursive: true })
      .filter((file) => file.endsWith('.ts'))
      .map((file) => readFileSync(projectPath(`${folder}/${file}`), 'utf8')),
  )
  const made = [
    ...sources.join().matchAll(/new (?:Http|Conflict|BusinessRule)Error\(\s*(?:\d+,\s*)?'([a-z-]+)'/g),
  ]
  t.ok(made.length > 40)
  t.strictSame(
    made.map(([, code]) => code).filter((code) => !ERROR_CODES.includes(code)),
    [],
  )
  const manual = readFileSync(projectPath('docs/api.md'), 'utf8')
  t.strictSame(
    ERROR_CODES.filter((code) => !manual.includes(`\`${code}\``)),
    [],
  )
})

const HOST = `
import Fastify from 'fastify'
import waypost, { type Notice, serverOptions, type Services } from 'waypost'

const app = Fastify({ ...serverOptions, pluginTimeout: 0 })
let services!: Services
await app.register(waypost, { prefix: '/go', env: process.env, extend: (given) => (services = given) })
const heard = new Promise<Notice<'link.created'>>((resolve) => services.notices.on('link.created', resolve))
await app.ready()
const caller = await services.keys.callerFor(process.env.KEY ?? '')
if (!caller) throw new Error('The key is wrong')
const link = await services.links.create(caller, { url: 'https://example.com/', code: 'own' })
// @ts-expect-error: a link has no such field
void link.slug
console.log(link.code, (await heard).data.url)
await app.close()
`

t.test('a host app makes a link and hears of it in its own process, with types', async (t) => {
  const { app, admin, settings } = await startWithAdmin(t)
  const KEY = (await admin.post('/v1/keys', { name: 'Host' })).body.key
  await app.close()
  const cwd = projectPath('.tap/host')
  mkdirSync(cwd, { recursive: true })
  writeFileSync(join(cwd, 'host.ts'), HOST)
  const flags =
    '--strict --skipLibCheck --module nodenext --target es2023 --types node --rootDir . host.ts'.split(' ')
  t.equal(
    (await launch([projectPath('node_modules/typescript/bin/tsc'), ...flags], {}, { cwd }).ended).stdout,
    '',
  )
  t.equal(
    (await launch(['host.js'], { ...settings, KEY }, { cwd }).ended).stdout,
    'own https://example.com/\n',
  )
})
