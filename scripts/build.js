import { execFileSync } from 'node:child_process'
import { rmSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc')

rmSync('dist', { recursive: true, force: true })
// Types are checked by `npm run typecheck`; skipping them here keeps the first start short.
execFileSync(process.execPath, [tsc, '--noCheck'], { stdio: 'inherit' })
writeFileSync('dist/.built', '')
