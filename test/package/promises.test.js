// A program that follows a release's user docs works in every later one.
import { readFileSync } from 'node:fs'
import { buildSchema, findBreakingChanges } from 'graphql'
import t from 'tap'
import { breaks, openapiBreaks } from '../support/narrowing.js'
import { projectPath } from '../support/process.js'
import { PINNED_VERSIONS, pinOf } from '../support/release.js'
import { fixture } from '../support/service.js'
import { surfaceOf } from '../support/surface.js'

const now = await surfaceOf(t, projectPath(''))
const lacking = (old, current) => old.filter((name) => !current.includes(name))

/** What is gone from an object of lists. */
const missing = (old, current, namesIn = (entry) => entry) =>
  Object.entries(old).flatMap(([key, entry]) =>
    current[key] ? lacking(namesIn(entry), namesIn(current[key])).map((name) => `${key} ${name}`) : key,
  )

/** A metric can lose its subject, and a reply can gain a value. The upgrade steps must then name it. */
const upgradeSteps = readFileSync(projectPath('CHANGELOG.md'), 'utf8')
  .match(/^### To upgrade[^]*?(?=^##)/gm)
  .join('')
const isAnnounced = (name) => upgradeSteps.includes(`\`${name}\``)
const isAnnouncedValue = (problem) => problem.includes(' may be ') && isAnnounced(problem.split(' ').at(-1))
/** The document once said nothing of a batch's links. A bad one failed alone then, and still does. */
const isOfBatchItem = (problem) => problem.startsWith('post /v1/batch application/json.links[] ')

t.strictSame(PINNED_VERSIONS.slice(0, 2), ['0.1.0', '0.2.0'])

for (const version of PINNED_VERSIONS) {
  t.test(`nothing that ${version} documents is removed or narrowed`, async (t) => {
    const pinned = (name) => pinOf(version, name)
    const graphql = buildSchema(String(fixture(`release-${version}/schema.graphql`)))
    t.strictSame(lacking(pinned('routes'), now.routes), [])
    t.strictSame(
      openapiBreaks(pinned('openapi'), now.openapi).filter(
        (problem) => !isAnnouncedValue(problem) && !isOfBatchItem(problem),
      ),
      [],
    )
    t.strictSame(findBreakingChanges(graphql, buildSchema(now.graphql)), [])
    t.strictSame(missing(pinned('exports'), now.exports), [])
    t.strictSame(
      missing(pinned('commands'), now.commands, ({ flags, required }) => [...flags, required]),
      [],
    )
    t.strictSame(
      lacking(pinned('metrics'), now.metrics).filter((metric) => !isAnnounced(metric)),
      [],
    )
    for (const [name, schema] of Object.entries(pinned('settings')))
      t.strictSame(breaks(schema, now.settings[name], true), [], name)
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
