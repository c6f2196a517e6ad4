// What an assistant can do. No tool deletes, moves or blocks a link, or takes an address or a password from one.
import { type Static, type TObject, Type } from '@sinclair/typebox'
import type { FastifyInstance } from 'fastify'
import type { Caller } from '../../plugins/features/access/caller.js'
import type { Need } from '../../plugins/features/access/index.js'
import { collect } from '../../plugins/platform/slices.js'
import { InvalidParameterError } from '../../plugins/platform/status-pages/errors.js'
import { check } from '../../plugins/platform/validation.js'
import { LinkChange, LinkQuery, NewLink } from '../../schemas/links.js'
import { OneOf, Strict } from '../../schemas/primitives.js'
import { QrQuery } from '../../schemas/qr.js'
import { StatsQuery } from '../../schemas/visits.js'
import { briefLink, briefStats, RANKINGS, wholeLink } from './replies.js'

export interface Outcome {
  data: Record<string, unknown>
  png?: Buffer
}

export interface Tool {
  title: string
  description: string
  need: Need
  input: TObject
  run(app: FastifyInstance, caller: Caller, input: unknown): Promise<Outcome>
}

const tool = <Input extends TObject>(
  about: Omit<Tool, 'input' | 'run'> & { input: Input },
  run: (app: FastifyInstance, caller: Caller, input: Static<Input>) => Promise<Outcome>,
): Tool => ({ ...about, run: (app, caller, input) => run(app, caller, check(about.input, input)) })

const code = Type.String({
  description:
    'The end of the short URL, without a slash and in its exact case: "menu" in https://s.example/menu. find_links gives it for a short URL',
})
const domain = Type.Optional(Type.String({ description: "The link's host, if its `domain` is not null" }))
const tag = Type.Optional(Type.String({ description: 'Only links with this tag' }))

const FIELDS = [
  'title',
  'tags',
  'notes',
  'startsAt',
  'expiresAt',
  'maxVisits',
  'fallbackUrl',
  'disabled',
  'forwardQuery',
  'forwardPath',
] as const

export const TOOLS = new Map(
  Object.entries({
    create_link: tool(
      {
        title: 'Create a short link',
        description:
          'Makes a new short link that leads to `url`, and gives its `shortUrl`. Each call makes another, so look with find_links first if one may exist. After `expiresAt` or `maxVisits`, visitors go to `fallbackUrl` or are told that it has ended. Give `code` only if the user wants a particular one.',
        need: 'create',
        input: Strict(Type.Pick(NewLink, ['url', 'code', 'domain', 'externalId', ...FIELDS]).properties),
      },
      async ({ links }, caller, input) => ({ data: wholeLink(await links.create(caller, input)) }),
    ),

    find_links: tool(
      {
        title: 'Find links',
        description:
          'Lists short links with their destinations and total visits, the newest first. `search` takes words or a short URL. For the most visited, sort by "-visits". For more, pass `nextCursor` as `cursor`.',
        need: 'read',
        input: Strict({
          ...Type.Pick(LinkQuery, ['search', 'status', 'host', 'sort', 'cursor']).properties,
          tag,
          limit: Type.Optional(Type.Integer({ minimum: 1, maximum: 50, description: '10 unless given' })),
        }),
      },
      async ({ catalogue }, caller, { limit = 10, ...query }) => {
        const { items, nextCursor, stale } = await catalogue.streamList(caller, { ...query, limit })
        return { data: { links: (await collect(items)).map(briefLink), nextCursor, stale } }
      },
    ),

    get_link: tool(
      {
        title: 'Read a link',
        description:
          'Gives one short link with its notes, aliases and limits. A field that is not set is left out.',
        need: 'read',
        input: Strict({ code, domain }),
      },
      async ({ links }, caller, address) => ({ data: wholeLink(await links.get(caller, address)) }),
    ),

    update_link: tool(
      {
        title: 'Change a link',
        description:
          'Changes only the fields that are given: null clears one, and `tags` replaces all tags. A new `url` holds at once for everyone who has the link. `newCode` renames it, and the old address goes on working. People can revert the change from its history. If the link has `managedBy`, tell the user that the next sync of that file will undo the change.',
        need: 'write',
        input: Strict({
          code,
          domain,
          newCode: LinkChange.properties.code,
          ...Type.Pick(LinkChange, ['url', ...FIELDS]).properties,
        }),
      },
      async ({ links }, caller, { code, domain, newCode, ...change }) => ({
        data: wholeLink(await links.update(caller, { code, domain }, { ...change, code: newCode })),
      }),
    ),

    get_statistics: tool(
      {
        title: 'Get statistics',
        description:
          'Counts visits, different visitors and conversions: of the link with `code`, or else of a tag, a domain or all links. The period is the last 30 days unless `from` is given, and bots are left out unless `bots` says otherwise. Each ranking has its top ten, and `compare` adds the period before. Money is in minor units, such as cents.',
        need: 'read',
        input: Strict({
          code: Type.Optional(code),
          domain,
          tag,
          ...Type.Pick(StatsQuery, ['from', 'to', 'interval', 'timezone', 'bots', 'compare', 'country'])
            .properties,
          rankings: Type.Optional(
            Type.Array(OneOf(RANKINGS), {
              description: 'sources, countries, devices and links unless given',
            }),
          ),
        }),
      },
      async ({ stats }, caller, { code, rankings, bots = 'exclude', ...given }) => {
        if (code !== undefined && given.tag !== undefined)
          throw new InvalidParameterError('tag', "cannot be given beside 'code'").because('excludes', {
            other: 'code',
          })
        const query = { ...given, bots }
        const figures = await (code === undefined
          ? stats.ofGroup(caller, query)
          : stats.ofLink(caller, { code, domain: given.domain }, query))
        return { data: { bots, ...briefStats(figures, rankings) } }
      },
    ),

    get_qr_code: tool(
      {
        title: 'Get a QR code',
        description:
          "Draws a short link's QR code as a PNG. Its scans count under the channel `qr`, unless `track` is false.",
        need: 'read',
        input: Strict({
          code,
          domain,
          size: Type.Optional(
            Type.Integer({ minimum: 32, maximum: 1024, description: 'Pixels; 256 unless given' }),
          ),
          track: QrQuery.properties.track,
        }),
      },
      async ({ qr }, caller, { code, domain, size, track = true }) => ({
        data: { code, domain: domain ?? null, track },
        png: await qr.draw(caller, { code, domain }, { format: 'png', size, track }),
      }),
    ),
  }),
)
