// The order of the features, and what each of them owns, as their sources declare it.
import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join, relative, resolve, sep } from 'node:path'
import { fileURLToPath } from 'node:url'
import ts from 'typescript'

/** A feature may use only those before it, so no cycle can form. */
export const FEATURES = [
  'write-gate',
  'access',
  'audit',
  'mail',
  'accounts',
  'sign-in',
  'workspaces',
  'domains',
  'visits',
  'links',
  'directory',
  'history',
  'bulk',
  'tags',
  'moderation',
  'abuse',
  'hand-over',
  'house-rules',
  'conversions',
  'transfer',
  'sync',
  'stats',
  'reports',
  'redirects',
  'checks',
  'qr',
  'destinations',
  'notices',
  'webhooks',
  'letters',
  'personal-data',
  'operations',
]

/** The files that lie beside the features' folders, and put them together. */
export const WIRING = 'the wiring'

const ROOT = fileURLToPath(new URL('../..', import.meta.url))

export const pathInProject = (file) => relative(ROOT, resolve(ROOT, file)).replaceAll(sep, '/')

/** The source file that a relative import names. */
export const importedPath = (file, source) =>
  source.startsWith('.') ? pathInProject(join(dirname(file), source)).replace(/\.js$/, '.ts') : undefined

export function featureOf(path = '') {
  const [, name, isFolder] = /^plugins\/features\/([^/]+)(\/)?/.exec(path) ?? []
  return name && (isFolder ? name : WIRING)
}

export const ownerOf = (path) =>
  featureOf(path) ?? (path.startsWith('plugins/platform/') ? 'platform' : undefined)

const descendantsOf = (node) => {
  const found = []
  const visit = (child) => {
    found.push(child)
    ts.forEachChild(child, visit)
  }
  visit(node)
  return found
}

/** Whether it is a collection, an object of collections, or a function that returns either. */
function yieldsCollection(node) {
  if (!node) return false
  if (ts.isCallExpression(node)) return node.expression.name?.text === 'collection'
  if (ts.isObjectLiteralExpression(node))
    return node.properties.some(({ initializer }) => yieldsCollection(initializer))
  if (ts.isBlock(node)) return node.statements.filter(ts.isReturnStatement).some(yieldsCollection)
  return yieldsCollection(ts.isFunctionLike(node) ? node.body : node.expression)
}

const specNamesIn = (declaration) =>
  descendantsOf(declaration)
    .filter((node) => ts.isPropertyAssignment(node) && node.name.text === 'name')
    .map(({ initializer }) => initializer.text)

function readDeclarations() {
  const services = new Map()
  const collections = new Map()
  const collectionGetters = new Map()
  for (const file of readdirSync(join(ROOT, 'plugins'), { recursive: true })) {
    if (!file.endsWith('.ts')) continue
    const path = pathInProject(join('plugins', file))
    const text = readFileSync(join(ROOT, path), 'utf8')
    if (!/interface FastifyInstance|CollectionSpec|\.collection\b/.test(text)) continue
    for (const node of descendantsOf(ts.createSourceFile(path, text, ts.ScriptTarget.Latest))) {
      if (ts.isInterfaceDeclaration(node) && node.name.text === 'FastifyInstance')
        for (const { name } of node.members) services.set(name.text, featureOf(path))
      if (!ts.isVariableDeclaration(node) && !ts.isFunctionDeclaration(node)) continue
      if ((node.type?.elementType ?? node.type)?.typeName?.text === 'CollectionSpec')
        for (const name of specNamesIn(node))
          collections.set(name, [...(collections.get(name) ?? []), ownerOf(path)])
      if (yieldsCollection(node.initializer ?? node.body))
        collectionGetters.set(path, [...(collectionGetters.get(path) ?? []), node.name?.text])
    }
  }
  return { services, collections, collectionGetters }
}

/**
 * `services` has the feature of each service, `collections` those that declare a `CollectionSpec` for each name, and
 * `collectionGetters` the functions of each file that hand a collection out.
 */
export const { services, collections, collectionGetters } = readDeclarations()
