// A program written against a release works in every later one.
import { cpSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { buildSchema, findBreakingChanges } from 'graphql'
import t from 'tap'
import { scratchFolder } from '../support/mongod.js'
import { breaks, openapiBreaks } from '../support/narrowing.js'
import { launch, projectPath } from '../support/process.js'
import { fixture } from '../support/service.js'
import { surfaceOf } from '../support/surface.js'

/** The features used these to wire themselves together; a call from outside would have cut that wiring. */
const WIRING = { visits: 'sendTotalsTo', domains: 'guardRemoval', links: 'whenCreated' }

const now = await surfaceOf(t, projectPath(''))
const missing = (old, current, names = (entry) => entry) =>
  Object.entries(old).flatMap(([key, entry]) =>
    current[key]
      ? names(entry)
          .filter((name) => !names(current[key]).includes(name))
          .map((name) => `${key} ${name}`)
      : key,
  )

for (const release of readdirSync(projectPath('test/fixtures')).filter((name) =>
  name.startsWith('release-'),
)) {
  const pinned = (name) => JSON.parse(fixture(`${release}/${name}.json`))

  t.test(`nothing of ${release} is removed or narrowed`, async (t) => {
    t.strictSame(missing({ route: pinned('routes') }, { route: now.routes }), [])
    t.strictSame(openapiBreaks(pinned('openapi'), now.openapi), [])
    t.strictSame(
      findBreakingChanges(
        buildSchema(String(fixture(`${release}/schema.graphql`))),
        buildSchema(now.graphql),
      ),
      [],
    )
    t.strictSame(
      missing(pinned('exports'), now.exports, ({ names }) => names),
      [],
    )
    t.strictSame(
      missing(pinned('services'), now.services).filter(
        (gone) => !Object.values(WIRING).includes(gone.split(' ')[1]),
      ),
      [],
    )
    t.strictSame(
      missing(pinned('commands'), now.commands, ({ flags, required }) => [...flags, required]),
      [],
    )
    for (const [name, schema] of Object.entries(pinned('settings')))
      t.strictSame(breaks(schema, now.settings[name], true), [], name)
  })

  t.test(`today's exports and services fit the types of ${release}`, async (t) => {
    const cwd = scratchFolder()
    cpSync(projectPath(`test/fixtures/${release}/types`), join(cwd, 'types'), { recursive: true })
    for (const name of ['node_modules', 'dist', 'package.json'])
      symlinkSync(projectPath(name), join(cwd, name))
    const declarations = ['types', 'dist/plugins'].flatMap((folder) =>
      readdirSync(join(cwd, folder), { recursive: true })
        .filter((file) => file.endsWith('.d.ts'))
        .map((file) => `./${folder}/${file}`),
    )
    const lines = [
      ...declarations.map((file) => `import type {} from '${file.replace('.d.ts', '.js')}'`),
      ...Object.values(pinned('exports')).flatMap(({ types }, index) => {
        const path = types.replace('.d.ts', '.js')
        const typeNames = [
          ...String(fixture(`${release}/${types.replace('dist', 'types')}`))
            .replace(/^import .*/gm, '')
            .matchAll(/(?:\btype|export interface) (\w+)/g),
        ].map(([, name]) => name)
        return [
          `import * as now${index} from '${path}'`,
          `import type { ${typeNames.map((name) => `${name} as ${name}${index}`).join()} } from '${path}'`,
          `export const old${index}: typeof import('${path.replace('dist', 'types')}') = now${index}`,
        ]
      }),
      "declare const app: import('fastify').FastifyInstance",
      ...Object.keys(pinned('services'))
        .filter((name) => !name.startsWith('swagger'))
        .map(
          (name) =>
            `export const ${name}: Omit<ReleasedInstance['${name}'], '${WIRING[name]}'> = app.${name}`,
        ),
    ]
    writeFileSync(join(cwd, 'check.ts'), lines.join('\n'))
    const flags = '--noEmit --strict --skipLibCheck --module nodenext --target es2023 --types node check.ts'
    t.strictSame(
      (await launch([projectPath('node_modules/typescript/bin/tsc'), ...flags.split(' ')], {}, { cwd }).ended)
        .stdout,
      '',
    )
  })
}

t.test('a narrowed or removed field is noticed', async (t) => {
  const changed = structuredClone(now.openapi)
  const { requestBody, responses } = changed.paths['/v1/links'].post
  requestBody.content['application/json'].schema.properties.title.maxLength = 10
  delete responses[201].content['application/json'].schema.properties.shortUrl
  delete changed.paths['/v1/tags']
  t.strictSame(openapiBreaks(now.openapi, changed).length, 3)
})
