import { execFileSync } from 'node:child_process'
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { gzipSync } from 'node:zlib'
import { build } from 'esbuild'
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

await build({
  entryPoints: ['web/main.tsx', 'web/style.css', 'web/index.html', 'web/manifest.json', 'public/icon.svg'],
  entryNames: '[name]',
  outdir: 'dist/web',
  bundle: true,
  minify: true,
  format: 'esm',
  target: 'es2022',
  loader: { '.html': 'copy', '.svg': 'copy', '.json': 'copy' },
  banner: { js: [licence('preact'), licence('uplot'), licence('punycode', 'LICENSE-MIT.txt')].join('\n') },
})
writeFileSync('dist/web/world.json', JSON.stringify(worldMap(900, 400)))
for (const name of readdirSync('dist/web'))
  writeFileSync(`dist/web/${name}.gz`, gzipSync(readFileSync(`dist/web/${name}`), { level: 9 }))

writeFileSync('dist/.built', '')
