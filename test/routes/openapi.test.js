import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import openapiTypescript, { astToString } from 'openapi-typescript'
import t from 'tap'
import { launch, projectPath } from '../support/process.js'
import { startWithAdmin } from '../support/service.js'

const CLIENT = `
import createClient from 'openapi-fetch'
import type { paths } from './api.js'

const api = createClient<paths>({ baseUrl: process.argv[2], headers: { authorization: 'Bearer ' + process.argv[3] } })
await api.POST('/v1/links', { body: { url: 'https://example.com/', code: 'a/b', maxVisits: null } })
const { data } = await api.GET('/v1/links/{code}', { params: { path: { code: 'a/b' } } })
const total: number | undefined = data?.visits.total
// @ts-expect-error: the document says that a link needs a URL
const { error } = await api.POST('/v1/links', { body: { title: 'No URL' } })
console.log(data?.url, total, error?.code)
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
    'https://example.com/ 0 missing-parameter\n',
  )
})
