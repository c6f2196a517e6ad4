// Reads a file of links. JSON is YAML too, so one parser gives the line of anything in either.
import { isUtf8 } from 'node:buffer'
import { getBOMEncoding, legacyHookDecode } from '@exodus/bytes/encoding.js'
import { isMap, isNode, isSeq, LineCounter, parseDocument, Scalar, visit } from 'yaml'
import { HttpError } from '../../plugins/platform/status-pages/errors.js'
import { check } from '../../plugins/platform/validation.js'
import { LinksFile, MAX_SYNCED_LINKS, SyncedLink } from '../../schemas/sync.js'
import { CommandError } from '../output.js'

interface Shape {
  type?: string | string[]
  properties?: Record<string, Shape>
  additionalProperties?: Shape | false
  items?: Shape
  minLength?: number
}

/** A value without quotes, which YAML would take for a number, a boolean or null. */
class Unquoted {
  constructor(
    readonly text: string,
    readonly guess: unknown,
  ) {}
}

/** The field's type decides, so that the code `007` stays text. */
function typed(value: unknown, shape: Shape | false | undefined): unknown {
  const { type = [], properties = {}, additionalProperties, items, minLength } = shape || {}
  if (value instanceof Unquoted) {
    // A blank password, as an unset variable leaves it, must not remove one.
    if (value.text === '' && minLength) return ''
    const types = [type].flat()
    const isAllowed = types.includes(value.guess === null ? 'null' : typeof value.guess)
    return types.includes('string') && !isAllowed ? value.text : value.guess
  }
  if (Array.isArray(value)) return value.map((item) => typed(item, items))
  if (typeof value !== 'object' || value === null) return value
  return Object.fromEntries(
    Object.entries(value).map(([name, inner]) => [
      name,
      typed(inner, properties[name] ?? additionalProperties),
    ]),
  )
}

function textOf(bytes: Buffer, path: string): string {
  const text = legacyHookDecode(bytes, 'utf-8')
  if (getBOMEncoding(bytes)?.startsWith('utf-16') || (isUtf8(bytes) && !text.includes('\0')))
    return text.replace(/\r\n?/g, '\n')
  const line = text.slice(0, text.search(/[\0\ufffd]/)).split('\n').length
  throw new CommandError(`${path}:${line}: This is not UTF-8 text: save the file as UTF-8`)
}

export interface ParsedFile extends LinksFile {
  /** `file:line` of a field such as `links.3.url`, or of the nearest thing around it. */
  placeOf(field: string): string
}

export function parseLinksFile(bytes: Buffer, path: string): ParsedFile {
  const lineCounter = new LineCounter()
  const document = parseDocument(textOf(bytes, path), { lineCounter, merge: true, prettyErrors: false })
  const placeAt = (offset: number) => `${path}:${Math.max(1, lineCounter.linePos(offset).line)}`
  const [mistake] = [...document.errors, ...document.warnings]
  if (mistake) {
    const problem =
      mistake.code === 'MULTIPLE_DOCS'
        ? 'A second document begins here: put all links in one'
        : mistake.message
    throw new CommandError(`${placeAt(mistake.pos[0])}: ${problem}`)
  }

  const anchors = new Set<string | undefined>()
  visit(document, {
    Collection: (_key, { anchor }) => void anchors.add(anchor),
    Scalar(key, node) {
      anchors.add(node.anchor)
      if (node.type !== Scalar.PLAIN || typeof node.value === 'string' || node.source === '<<') return
      node.value = key === 'key' ? node.source : new Unquoted(node.source ?? '', node.value)
    },
    Alias(_key, alias) {
      if (!anchors.has(alias.source))
        throw new CommandError(
          `${placeAt(alias.range?.[0] ?? 0)}: No &${alias.source} comes before *${alias.source}: put text that starts with * in quotes`,
        )
    },
  })

  function placeOf(field: string): string {
    let node: unknown = document.contents
    let offset = 0
    for (const part of field.split('.')) {
      const pair = isMap(node) ? node.items.find(({ key }) => String(key) === part) : undefined
      node = isSeq(node) ? node.items[Number(part)] : pair?.value
      const start = pair?.key ?? node
      if (!isNode(start)) break
      offset = start.range?.[0] ?? offset
    }
    return placeAt(offset)
  }

  /** `within` is the field that the error's own lies in. */
  function lineFor(error: unknown, within = ''): string {
    if (!(error instanceof Error)) throw error
    const field = (error instanceof HttpError && error.errors?.[0]?.field) || ''
    return `${placeOf(within + field)}: ${error.message.replace(/links\.\d+\./, '')}`
  }

  function mistakesIn(link: unknown, index: number): string[] {
    try {
      if (typeof link === 'object' && link !== null) check(SyncedLink, link)
      return []
    } catch (error) {
      return [lineFor(error, `links.${index}.`)]
    }
  }

  if (!isMap(document.contents))
    throw new CommandError(`${placeAt(0)}: The file must start with 'links:', and a list of links`)
  let file: { links?: unknown } = {}
  try {
    file = typed(document.toJS({ maxAliasCount: 100_000 }), LinksFile as Shape) as typeof file
    return { ...check(LinksFile, file), placeOf }
  } catch (error) {
    // Each link's first mistake, so that one run is enough to mend them all.
    const ofLinks = Array.isArray(file.links) ? file.links.slice(0, MAX_SYNCED_LINKS).flatMap(mistakesIn) : []
    throw new CommandError([...new Set([lineFor(error), ...ofLinks])].join('\n'))
  }
}
