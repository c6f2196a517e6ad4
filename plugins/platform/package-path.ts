import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

// This module runs from dist/plugins/platform.
const root = fileURLToPath(new URL('../../..', import.meta.url))

/** A file of this package, wherever it is installed. */
export const packagePath = (path: string): string => join(root, path)

export const { version } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8')) as {
  version: string
}
