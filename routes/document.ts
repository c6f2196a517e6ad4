// What the OpenAPI document has beside the routes: names for the schemas, examples, and the webhooks.
import { Type } from '@sinclair/typebox'
import type { DocumentOptions } from '../plugins/platform/openapi.js'
import * as accounts from '../schemas/accounts.js'
import * as bulk from '../schemas/bulk.js'
import * as campaigns from '../schemas/campaigns.js'
import * as checks from '../schemas/checks.js'
import * as domains from '../schemas/domains.js'
import { EXAMPLES } from '../schemas/examples.js'
import * as history from '../schemas/history.js'
import * as keys from '../schemas/keys.js'
import * as links from '../schemas/links.js'
import * as mail from '../schemas/mail.js'
import * as moderation from '../schemas/moderation.js'
import * as primitives from '../schemas/primitives.js'
import * as signIn from '../schemas/sign-in.js'
import * as sync from '../schemas/sync.js'
import * as transfer from '../schemas/transfer.js'
import * as visits from '../schemas/visits.js'
import * as webhooks from '../schemas/webhooks.js'
import * as workspaces from '../schemas/workspaces.js'

const MODULES = [
  primitives,
  links,
  accounts,
  bulk,
  campaigns,
  checks,
  domains,
  history,
  keys,
  moderation,
  signIn,
  sync,
  transfer,
  visits,
  webhooks,
  workspaces,
  // After the invitations that it extends.
  mail,
]
const HEADERS = {
  'webhook-id': 'The same for each retry',
  'webhook-timestamp': 'When it was sent, in seconds since 1970',
  'webhook-signature': 'By the Standard Webhooks specification',
}

/** Each object has the name that it is exported under. */
const schemas = Object.fromEntries(
  MODULES.flatMap((module): [string, unknown][] => Object.entries(module)).filter(
    (entry): entry is [string, object] =>
      typeof entry[1] === 'object' && 'properties' in (entry[1] ?? {}) && !/Query$|Params$/.test(entry[0]),
  ),
)

function webhookFor(type: string, data: object) {
  const schema = Type.Object({
    type: Type.Literal(type),
    timestamp: primitives.Time,
    data: Type.Unsafe(data),
  })
  return {
    post: {
      operationId: `on.${type}`.replace(/\.(\w)/g, (_, letter: string) => letter.toUpperCase()),
      tags: ['Webhooks'],
      summary: `Waypost sends this for ${type}`,
      security: [],
      parameters: Object.entries(HEADERS).map(([name, description]) => ({
        name,
        description,
        in: 'header',
        required: true,
        schema: Type.String(),
      })),
      requestBody: { required: true, content: { 'application/json': { schema } } },
      responses: {
        '2XX': { description: 'It is delivered' },
        410: { description: 'The webhook is switched off' },
        default: { description: 'It is sent again later' },
      },
    },
  }
}

export const DOCUMENT: DocumentOptions = {
  schemas,
  examples: EXAMPLES,
  webhooks: Object.fromEntries(
    Object.entries({ ...webhooks.EVENTS, 'webhook.test': primitives.IdParams }).map(([type, data]) => [
      type,
      webhookFor(type, data),
    ]),
  ),
}
