import { readdirSync, readFileSync } from 'node:fs'
import { KindGuard } from '@sinclair/typebox'
import { Ajv } from 'ajv'
import addFormats from 'ajv-formats'
import t from 'tap'
import { takesWorkspace } from '../../dist/schemas/in-workspace.js'
import { generatedSources } from '../../scripts/generated-sources.js'
import { projectPath } from '../support/process.js'
import { startService } from '../support/service.js'

const { routes } = await startService(t)

t.test('each generated source is what `npm run generate` would write now', async (t) => {
  for (const { path, text } of await generatedSources(routes)) t.equal(readFileSync(path, 'utf8'), text, path)
})

t.test('clients name a workspace on exactly the routes that take one', async (t) => {
  // YOURLS's one address takes it among its own parameters, and neither client calls that.
  const mistaken = routes
    .filter(({ url }) => url !== '/yourls-api.php')
    .filter(
      ({ url, schema }) =>
        takesWorkspace(url.replace(/:\w+/g, '3')) !==
        (schema?.querystring?.properties?.workspace !== undefined),
    )
  t.strictSame(
    mistaken.map(({ method, url }) => `${method} ${url}`),
    [],
  )
})

/** Stricter than the service, which would pass over a misspelt keyword or format in silence. */
function faultsOf(schemas) {
  const ajv = addFormats(
    new Ajv({
      strictTypes: false,
      keywords: ['x-documented-as', 'x-expected', 'x-reason', 'headers'],
      code: { optimize: false },
    }),
  )
  return schemas.flatMap(([name, schema]) => {
    try {
      ajv.compile(schema)
      return []
    } catch (error) {
      return `${name}: ${error.message}`
    }
  })
}

/** A body or a reply has one schema, or one for each media type. */
const byMediaType = (schema) =>
  schema.content ? Object.values(schema.content).map((content) => content.schema) : [schema]

// The service compiles a schema when it is first used, so a broken one would not stop the start.
t.test('every schema of every route compiles', async (t) => {
  const schemas = routes.flatMap(
    ({ method, url, schema: { params, querystring, headers, body, response } = {} }) =>
      Object.entries({ params, querystring, headers, body, ...response })
        .filter(([, schema]) => schema)
        .flatMap(([part, schema]) => byMediaType(schema).map((one) => [`${method} ${url} ${part}`, one])),
  )
  t.ok(schemas.length > routes.length)
  t.strictSame(faultsOf(schemas), [])
})

t.test(
  'every exported schema compiles, since GraphQL, settings and host apps check by them too',
  async (t) => {
    const schemas = []
    for (const file of readdirSync(projectPath('schemas'))) {
      const exported = await import(`../../dist/schemas/${file.replace(/\.ts$/, '.js')}`)
      for (const [name, schema] of Object.entries(exported))
        if (KindGuard.IsSchema(schema))
          schemas.push(...byMediaType(schema).map((one) => [`${file} ${name}`, one]))
    }
    t.ok(schemas.some(([name]) => name === 'links.ts NewLink'))
    t.strictSame(faultsOf(schemas), [])
  },
)

t.test('a misspelt keyword, an unknown format and a broken pattern are each noticed', async (t) => {
  const broken = {
    keyword: { maxLenght: 1 },
    format: { type: 'string', format: 'dat' },
    pattern: { pattern: '(' },
  }
  t.strictSame(
    faultsOf(Object.entries(broken)).map((fault) => fault.split(':')[0]),
    Object.keys(broken),
  )
})
