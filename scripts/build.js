import { execFileSync } from 'node:child_process'
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { brotliCompressSync, gzipSync } from 'node:zlib'
import { build } from 'esbuild'
import { catalogues, messagesIn, usedMessages } from './messages.js'
import { worldMap } from './world-map.js'

rmSync('dist', { recursive: true, force: true })
// Types are checked by `npm run typecheck`; skipping them here keeps the first start short.
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '--noCheck'], { stdio: 'inherit' })
chmodSync('dist/cli/main.js', 0o755)

const read = (path) => readFileSync(path, 'utf8').replace(/^\/[/*]# sourceMappingURL=.*$/m, '')
const licence = (name, file = 'LICENSE') => `/*! ${name}\n${read(`node_modules/${name}/${file}`)}*/`

mkdirSync('dist/graphiql')
const bundles = {
  react: 'umd/react.production.min.js',
  'react-dom': 'umd/react-dom.production.min.js',
  graphiql: 'graphiql.min.js',
}
const scripts = Object.entries(bundles).flatMap(([name, file]) => [
  licence(name),
  read(`node_modules/${name}/${file}`),
])
writeFileSync('dist/graphiql/graphiql.js', [...scripts, read('web/graphiql.js')].join('\n;'))
writeFileSync('dist/graphiql/graphiql.css', read('node_modules/graphiql/graphiql.min.css'))

const { metafile } = await build({
  metafile: true,
  entryPoints: ['web/main.ts', 'web/style.css', 'web/index.html', 'web/manifest.json', 'public/icon.svg'],
  entryNames: '[name]',
  outdir: 'dist/web',
  chunkNames: 'parts/[hash]',
  bundle: true,
  splitting: true,
  charset: 'utf8',
  minify: true,
  format: 'esm',
  target: 'es2022',
  loader: { '.html': 'copy', '.svg': 'copy', '.json': 'copy' },
  banner: { js: '/*! The licences of the libraries in here are in licences.txt */' },
})
const libraries = [
  licence('preact'),
  licence('uplot'),
  licence('@simplewebauthn/browser', 'LICENSE.md'),
  licence('punycode', 'LICENSE-MIT.txt'),
  licence('intl-messageformat', 'LICENSE.md'),
  licence('@formatjs/icu-messageformat-parser', 'LICENSE.md'),
]
writeFileSync('dist/web/licences.txt', libraries.join('\n'))
writeFileSync('dist/web/world.json', JSON.stringify(worldMap(900, 400)))

mkdirSync('dist/web/languages')
// The first load brings only the texts of its own code.
const firstSources = new Set(['web/main.ts', 'web/app.tsx'])
for (const source of firstSources)
  for (const { path, kind } of metafile.inputs[source]?.imports ?? [])
    if (kind === 'import-statement' && /^(web|schemas)\//.test(path)) firstSources.add(path)
const first = new Set([...firstSources].flatMap(messagesIn))
const parts = { '': [...first], '.later': usedMessages().dashboard.filter((text) => !first.has(text)) }
for (const [tag, { direction, pages, dashboard }] of catalogues()) {
  if (!dashboard) continue
  for (const [part, texts] of Object.entries(parts)) {
    const own = Object.fromEntries(texts.map((text) => [text, dashboard[text] ?? pages[text]]))
    writeFileSync(`dist/web/languages/${tag}${part}.json`, JSON.stringify({ direction, dashboard: own }))
  }
}

for (const name of readdirSync('dist/web', { recursive: true }).filter((name) => name.includes('.'))) {
  const bytes = readFileSync(`dist/web/${name}`)
  writeFileSync(`dist/web/${name}.gz`, gzipSync(bytes, { level: 9 }))
  writeFileSync(`dist/web/${name}.br`, brotliCompressSync(bytes))
}

// The English ones are committed.
const { errorPages } = await import('./error-pages.js')
for (const { path, text } of errorPages().filter(({ tag }) => tag !== 'en')) {
  mkdirSync(dirname(path), { recursive: true })
  writeFileSync(path, text)
}

writeFileSync('dist/.built', '')
