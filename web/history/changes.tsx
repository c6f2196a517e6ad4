import { readablePath } from '../../schemas/readable-path.js'
import { DELETED_USER } from '../../schemas/deleted-user.js'
import type { Action, Actor, Changes } from '../../schemas/history.js'
import type { Conditions, Link, Rule } from '../../schemas/links.js'
import { choices, KINDS } from '../editor/choices.js'
import { LABELS as FIELD_LABELS } from '../editor/link-fields.js'
import { moment, number } from '../format.js'
import { t } from '../language.js'
import { readableHost, readableUrl } from '../readable.js'
import { type Session, useSession, workspaceName } from '../session.js'
import { ROLE_NAMES, SCOPE_NAMES } from '../workspaces/roles.js'

const LABELS = new Map(
  Object.entries({
    ...FIELD_LABELS,
    password: t('Password'),
    workspace: t('Workspace'),
    workspaces: t('Workspaces'),
    blocked: t('Blocked'),
    blockedReason: t('Reason'),
    state: t('State'),
    name: t('Name'),
    userName: t('Name'),
    email: t('Email'),
    role: t('Role'),
    language: t('Language'),
    scopes: t('It may'),
    code: t('Code'),
    tag: t('Tag'),
    domain: t('Domain'),
    host: t('Host'),
    aliases: t('Aliases'),
    rootUrl: t('Its root leads to'),
    notFoundUrl: t('Unknown codes lead to'),
    fallbackToDefault: t('First look for unknown codes on the default domain'),
    appleAppSiteAssociation: t('App links for iOS'),
    assetLinks: t('App links for Android'),
    defaultDomain: t('Default domain'),
    allowedHosts: t('Allowed hosts'),
    utmTemplates: t('UTM templates'),
    events: t('Send when'),
    value: t('Value'),
    secondFactor: t('Second factor'),
    passkey: t('Passkey'),
    recoveryCodes: t('Recovery codes'),
    managedBy: t('From a file'),
    secret: t('Secret'),
    unconfirmed: t('Paused'),
    lapsed: t('Lapsed'),
  }),
)

export const labelOf = (name: string): string => LABELS.get(name) ?? name

function conditionText([kind, value]: [string, Conditions[keyof Conditions]]): string {
  const known = new Map(Reflect.get(choices(), kind) as [string, string][] | undefined)
  const text = Array.isArray(value)
    ? value.map((item) => known.get(item) ?? item).join(', ')
    : typeof value === 'string'
      ? moment(value)
      : JSON.stringify(value)
  return `${KINDS[kind as keyof Conditions]} ${text}`
}

function ruleText({ when = {}, url = '', split }: Rule): string {
  const who = Object.entries(when).map(conditionText).join(' + ') || t('Everyone')
  return `${who} ⇒ ${split?.map((part) => `${part.url} (${number(part.weight)})`).join(', ') ?? url}`
}

/** By field, the words for its values. */
const WORDS = new Map<string, Record<string, string>>([
  ['role', ROLE_NAMES],
  ['scopes', SCOPE_NAMES],
  ['secondFactor', { totp: t('Authenticator app') }],
  ['state', { open: t('Undecided'), blocked: t('Blocked'), dismissed: t('Dismissed') }],
])

function textOf(name: string, value: unknown, session: Session): string {
  if (value === null || value === undefined) return name === 'domain' ? t('The default domain') : t('none')
  if (typeof value === 'boolean') return value ? t('yes') : t('no')
  if (name === 'rules') return readablePath((value as Rule[]).map(ruleText).join('; ')) || t('none')
  if (Array.isArray(value)) return value.map((item) => textOf(name, item, session)).join(', ') || t('none')
  if (name === 'card' || name === 'utmTemplates') return Object.values(value).filter(Boolean).join(' · ')
  if (name === 'aliases' && typeof value === 'object') {
    const { code, domain } = value as Link['aliases'][number]
    return `${readableHost(domain ?? '')}/${code}`
  }
  if (typeof value !== 'string') return JSON.stringify(value)
  if (name.startsWith('workspace')) {
    const known = session.workspaces.find(({ id }) => id === value)
    return known ? workspaceName(known, session.user) : t('another workspace')
  }
  const words = WORDS.get(name) ?? {}
  return Object.hasOwn(words, value)
    ? (words[value] ?? value)
    : name.endsWith('At')
      ? moment(value)
      : readableUrl(value)
}

const Value = ({ name, value }: { name: string; value: unknown }) => (
  <>{textOf(name, value, useSession()).replace(/^(.{600}).+/su, '$1…')}</>
)

export const personName = (name: string): string => (name === DELETED_USER ? t('A deleted user') : name)

export function actorName({ actor }: { actor: Actor | null }): string {
  if (!actor) return t('Someone without an account')
  // A service key acts under its own name.
  if (actor.key === actor.userName) return t('The key “{key}”', { key: actor.key })
  if (actor.key === '') return t('{name}, with a key', { name: personName(actor.userName) })
  return actor.key === null
    ? personName(actor.userName)
    : t('{name}, with the key “{key}”', { name: actor.userName, key: actor.key })
}

/** For something new, only what it got. */
export const ChangeList = ({ changes, isNew }: { changes: Changes; isNew?: boolean }) => (
  <ul class="changes">
    {Object.entries(changes).map(([name, change]) => (
      <li key={name} class="wrap">
        <span class="soft">{t('{label}: {value}', { label: labelOf(name), value: '' })}</span>
        {'to' in change && !isNew && (
          <>
            <del dir="auto">
              <Value name={name} value={change.from} />
            </del>{' '}
            →{' '}
          </>
        )}
        {'to' in change ? (
          <ins dir="auto">
            <Value name={name} value={change.to} />
          </ins>
        ) : isNew ? (
          t('set')
        ) : (
          t('changed')
        )}
      </li>
    ))}
  </ul>
)

export const ACTION_NAMES: Record<Action, string> = {
  created: t('Created'),
  updated: t('Changed'),
  deleted: t('Deleted'),
  restored: t('Restored'),
  erased: t('Erased'),
  'signed-in': t('Signed in'),
  'signed-out': t('Signed out'),
  'sign-in-failed': t('Failed to sign in'),
  exported: t('Downloaded data'),
}
