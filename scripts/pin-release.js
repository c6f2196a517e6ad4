// Writes what a release promises to programs into test/fixtures/release-<commit>/, for later releases to keep.
// Usage: node scripts/pin-release.js FOLDER, where FOLDER is a built checkout of the release.
import { execFileSync } from 'node:child_process'
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { withTeardown } from '../bench/setting.js'
import { projectPath } from '../test/support/process.js'
import { surfaceOf } from '../test/support/surface.js'

const release = resolve(process.argv[2])
const commit = execFileSync('git', ['rev-parse', '--short=7', 'HEAD'], {
  cwd: release,
  encoding: 'utf8',
}).trim()

function save(name, content) {
  const path = projectPath(`test/fixtures/release-${commit}/${name}`)
  mkdirSync(dirname(path), { recursive: true })
  writeFileSync(path, typeof content === 'string' ? content : `${JSON.stringify(content)}\n`)
}

const { graphql, ...surface } = await withTeardown((t) => surfaceOf(t, release))
save('schema.graphql', graphql)
for (const [name, content] of Object.entries(surface)) save(`${name}.json`, content)

// The declarations that the exports reach. Their additions to Fastify get a name of their own, to stand beside today's.
const files = new Set(Object.values(surface.exports).map(({ types }) => types))
for (const file of files) {
  const text = readFileSync(join(release, file), 'utf8')
  for (const [, path] of text.matchAll(/['"](\.\.?\/[^'"]+)\.js['"]/g))
    files.add(`./${join(dirname(file), path)}.d.ts`)
  if (file.endsWith('waypost.d.ts'))
    for (const path of execFileSync(
      'grep',
      ['-rl', '--include=*.d.ts', "declare module 'fastify'", './dist/plugins'],
      { cwd: release, encoding: 'utf8' },
    )
      .trim()
      .split('\n'))
      files.add(path)
  const renamed = text
    .replaceAll("declare module 'fastify'", 'declare global')
    .replace(/interface Fastify(\w+) \{/g, 'interface Released$1 {')
  save(file.replace('dist', 'types'), renamed)
}
