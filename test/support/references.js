/** An OpenAPI document with each named schema written out where it is used. */
export function inlined(document) {
  function resolve(node) {
    if (Array.isArray(node)) return node.map(resolve)
    if (!node || typeof node !== 'object') return node
    if (node.$ref) return resolve(document.components.schemas[node.$ref.split('/').at(-1)])
    if (node.anyOf?.[0].$ref && node.anyOf[1].type === 'null')
      return { ...resolve(node.anyOf[0]), type: ['object', 'null'] }
    return Object.fromEntries(Object.entries(node).map(([key, value]) => [key, resolve(value)]))
  }
  return resolve(document)
}
