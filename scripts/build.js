import { execFileSync } from 'node:child_process'
import { chmodSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'

rmSync('dist', { recursive: true, force: true })
// Types are checked by `npm run typecheck`; skipping them here keeps the first start short.
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '--noCheck'], { stdio: 'inherit' })
chmodSync('dist/cli/main.js', 0o755)

const read = (path) => readFileSync(path, 'utf8').replace(/^\/[/*]# sourceMappingURL=.*$/m, '')
const licence = (name) => `/*! ${name}\n${read(`node_modules/${name}/LICENSE`)}*/`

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

writeFileSync('dist/.built', '')
