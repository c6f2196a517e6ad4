// Every refusal in the user's words. The service's own sentences are for programs, and are never shown.
import { message } from '../schemas/messages.js'
import type { Params, SHOWN_REASONS } from '../schemas/reasons.js'
import type { ApiError } from './api.js'
import { LABELS } from './editor/link-fields.js'
import { t } from './language.js'

const SENTENCES: Record<keyof typeof SHOWN_REASONS, string> = {
  required: message('Fill this in.'),
  invalid: message('This cannot be used as it is.'),
  'too-short': message('Use at least {min, number} characters.'),
  'too-long': message('Use at most {max, number} characters.'),
  'too-few': message('Choose at least {min, number}.'),
  'too-many': message('There can be at most {max, number}.'),
  'below-minimum': message('The least is {min, number}.'),
  'above-maximum': message('The most is {max, number}.'),
  'not-a-whole-number': message('This must be a whole number.'),
  'not-a-time': message('This is not a whole date.'),
  'not-an-email': message('This is not an email address.'),
  'not-json': message('This is not valid JSON of the right kind.'),
  'in-the-past': message('Choose a time in the future.'),
  'ends-before-start': message('The end must come after the start.'),
  'too-slow': message('This takes too long among so many links. Narrow it by tag, domain or dates.'),

  'not-a-url': message('This is not an address such as https://example.com/page.'),
  'line-break': message('An address cannot have a line break or a tab in it.'),
  'scheme-not-allowed': message('The address must start with one of these: {schemes}.'),
  'scheme-twice': message('The address has its start twice. Did you mean {meant}?'),
  'placeholder-in-host': message('A placeholder cannot be in the host. Put it after the first slash.'),
  'leads-to-this-service': message(
    'This address is on this service itself, so the link could lead in a circle.',
  ),
  'blocked-destination': message('An admin has blocked links to {host}.'),
  'code-characters': message('A code can have only letters, digits, emoji and - _ . ~ @ /'),
  'code-segment': message(
    'A code cannot start or end with a slash, have two in a row, or have only dots between them.',
  ),
  'code-reserved': message('The service needs this code itself.'),
  'code-taken': message('This code is taken.'),
  'code-taken-meanwhile': message(
    'Another link has the code “{code}” now. This one stays in the trash: delete the other first.',
  ),
  'code-too-close': message('This is too close to another link’s address, and could take its visitors.'),
  'too-many-aliases': message('A link can have {max, number} aliases. Remove one first.'),
  'destination-not-allowed': message('Links may not lead to {host} here. Allowed are: {hosts}'),
  'links-outside': message('Some of the links lead to hosts that are not allowed there.'),
  'no-such-template': message('The workspace no longer has this template.'),
  'name-twice': message('The name “{name}” is in use already.'),
  'external-id-taken': message('Another link in the workspace has this external id.'),
  'not-an-address-range': message('This is not an address, or a range such as 192.0.2.0/24.'),
  'matches-everyone': message('Name a key, or the rule would fit everyone.'),
  'no-such-conversion': message('This conversion has been withdrawn.'),
  'more-than-left': message('This is more than is left of its value.'),
  'no-weight': message('At least one variant needs a weight above zero.'),
  'no-such-link': message('This link has been deleted or moved.'),
  'link-blocked': message('An admin has blocked this link, so it cannot be changed or deleted.'),
  changed: message('It has been changed since, and stays as it is.'),
  'not-in-trash': message('This link is no longer in the trash.'),
  'cannot-revert': message('What it had before is not kept, so it cannot be put back.'),
  'cannot-check': message('Only a link that is open to everyone can be checked.'),
  'no-such-change': message('This change can no longer be undone.'),
  'no-such-tag': message('No link has this tag any more.'),
  'tag-stays': message(
    'Links changed: {changed, number}. The tag stays on {failed, number} that you may not change: {links}',
  ),
  'no-room-in-qr': message(
    'The address is too long for this style. Try a lower error correction and no logo.',
  ),
  'too-many-qr-codes': message('A ZIP can have {max, number} codes: select fewer.'),
  'range-too-long': message(
    'This time is too long for the chart. Choose a shorter one, or a longer interval.',
  ),

  'not-a-host': message('This is not a host name such as go.example. Leave out https:// and any path.'),
  'host-has-port': message('Leave the port out: all ports count.'),
  'own-host': message('A domain cannot be its own alias.'),
  'domain-taken': message('The service has this host already.'),
  'domain-in-use': message('This domain still has links or aliases. Delete them first.'),
  'domain-closed': message('This domain is not open to the workspace. An admin can open it.'),
  'domain-missing': message('The service does not have this domain. An admin can add it.'),
  'domain-unverified': message(
    'The DNS does not have the TXT record {record} yet. A new record can take a while to show.',
  ),
  'dns-failed': message('The DNS gave no answer. Try again in a moment.'),
  'others-lead-here': message(
    'Some links lead to this host, so visitors could be sent in a circle. Change yours, or ask an admin.',
  ),
  'not-a-public-name': message('This must be a name such as go.example, with no port.'),
  'links-lead-here': message(
    'Visitors could be sent in a circle. First change what leads to this host: {links}',
  ),

  'wrong-sign-in': message('The email or the password is wrong.'),
  'wrong-password': message('This is not your password.'),
  'common-password': message('This password is too easy to guess. Try a few unrelated words.'),
  'second-factor-required': message('This account also needs a code or a passkey.'),
  'wrong-otp': message('This code is wrong, or was used already.'),
  'wrong-passkey': message('This passkey is not accepted here.'),
  'last-factor': message('Your account must have a second factor. Add another first.'),
  'nothing-to-confirm': message('This took too long. Start again.'),
  'email-taken': message('There is already an account with this email.'),
  'passwords-off': message('Passwords are switched off here. Use your company’s sign-in.'),
  'sign-up-closed': message('Sign-up is closed here. Ask an admin for an account.'),
  'last-admin': message('This is the last admin. Make another user an admin first.'),
  'belongs-to-provider': message(
    'This account signs in through its provider, which keeps its email and password.',
  ),
  'account-disabled': message('This account is disabled. Enable it first.'),
  'link-spent': message('This link has been used or has expired. Ask an admin for a new one.'),
  'admins-only': message('Only an admin may do this.'),
  'role-too-low': message(
    '{role, select, viewer {You are a viewer in this workspace, and viewers only read.} other {Only an owner of the workspace may do this.}}',
  ),
  'no-such-workspace': message('You are not a member of this workspace, or it has been deleted.'),
  'not-a-member': message('Add yourself to the workspace as a member first.'),
  'admin-key-in-workspace': message('A key for one workspace cannot act as an admin.'),
  'key-lives-too-long': message('A key can last {days, plural, one {# day} other {# days}} at most.'),
  'viewer-only-reads': message('Viewer: only reads'),
  lapsed: message('Sign in through your company first.'),
  'personal-workspaces-off': message(
    'Links are made in shared workspaces here. Choose one, or ask for an invitation.',
  ),
  'workspace-in-use': message('The workspace still has links. Move or delete them first.'),
  'last-owner': message(
    '“{workspace}” would have no owner. Make another member an owner first, or delete the workspace.',
  ),
  'no-such-invitation': message('There is no such invitation. Check that the whole link was copied.'),
  'invitation-spent': message('This invitation has been used already. Ask for a new one.'),
  'invitation-revoked': message('This invitation was revoked. Ask for a new one.'),
  'invitation-expired': message('This invitation has expired. Ask for a new one.'),
  'invitation-withdrawn': message('Its sender may no longer invite. Ask an owner for a new invitation.'),
  'already-member': message('You need no invitation here. Pass this link on to the person whom it is for.'),
  wait: message('That was too many tries. Try again in {seconds, plural, one {# second} other {# seconds}}.'),

  'url-has-credentials': message('Leave the user name and password out. The signature proves the sender.'),
  'not-public': message('This is not a public address. Whoever runs this service can allow it.'),
  'webhook-disabled': message('This webhook is off or paused. Enable it first.'),
  'too-many-webhooks': message('A workspace can have {max, number} webhooks.'),

  'file-empty': message('The file is empty.'),
  'file-unreadable': message(
    'This is not a text or xlsx file that can be read. Unpack it, or save it again as CSV or xlsx.',
  ),
  'file-is-database': message(
    'This is a database or its dump. Export its table of links as CSV, and import that.',
  ),
  'file-from-newer-release': message('This file is from a newer release of Waypost. Upgrade first.'),
  'file-too-large': message(
    'The file is too large. Save it as CSV, in parts of up to a million rows and 512 MB.',
  ),
  'row-too-large': message('A row is too large. Is a line break or a closing quote missing?'),
  'row-unreadable': message('No link can be read from this.'),
  'row-too-wide': message(
    'This row has more cells than the header. A cell with a separator in it needs quotes.',
  ),
  'open-quote': message('A quote in row {row} is never closed. Close it, and import again.'),
  'json-broken': message('The JSON is not valid in line {line}. Is a comma, a quote or a bracket missing?'),
  'json-cut-short': message('The JSON ends too soon. Was the file cut short?'),
  'json-has-no-links': message(
    'It is not clear where the links are in this JSON. Put their list under the key “links”.',
  ),
  'unclear-destinations': message('It is not clear which column holds the destinations. Choose it below.'),
  'unclear-codes': message('The codes could be in {columns}. Choose their column below.'),
  'unclear-columns': message('The choices for the columns do not fit this file. Change them below.'),
  'unclear-delimiter': message('It is not clear what parts the columns. Choose it below.'),
  'unclear-dates': message(
    'A date such as {date} could have the day or the month first. Choose which below.',
  ),
  'unknown-domains': message('The file has links on domains that this service lacks: {hosts}'),
  'lost-character': message('The file’s encoding has lost a character here.'),
  'unheld-placeholder': message('Waypost has no placeholder or pattern like this one.'),

  'cell-left-out': message('It cannot be used, and is left out.'),
  'cell-taken-as-empty': message('It is taken to say that there is nothing.'),
  shortened: message('It is too long, and is shortened.'),
  'rules-not-in-file': message('The link had rules, which are not in the file.'),
  'query-not-in-code': message('Its query cannot be part of a code, and is left out.'),
  'cap-not-spent': message('It is empty, so the whole visit cap is left.'),
  'hyperlink-differs': message('It links to another address than it shows, {url}. The one shown is used.'),
  'only-the-code': message('It stands for many paths, and only “{code}” itself leads on.'),
  'placeholder-is-text': message('{placeholder} stays ordinary text.'),
  'go-link': message('It has a placeholder, so the link passes the rest of the path on.'),
  replaced: message('It replaces the destination’s {name}.'),
  disabled: message('It does not clearly say that the link is open, so the link comes in disabled.'),
  'protection-lost': message(
    'Its password or protection is not in the file, so it comes in disabled. Set a password, then enable it.',
  ),
  slip: message('It comes in as it was, though it would be refused today.'),
  'repeated-field': message('The link gives {fields} more than once. The last is used.'),
  'skipped-for-code': message('It is skipped, since the code “{code}” is taken.'),
  'already-here': message('The link is here already and stays as it is, though the row differs.'),
  merged: message('It is merged into row {row}, which has the same link.'),
  'codes-generated': message(
    'New codes are generated. If the old ones are in {columns}, choose that as the column of codes.',
  ),
  'code-column-guessed': message('It looks as if it holds the codes, so they are taken from it.'),
  'encoding-guessed': message(
    'The file does not say its encoding, and is read as {encoding}. If letters look wrong, choose another.',
  ),
  'column-unused': message('It has values, and is not used. Say what the column is, or leave it out.'),
  'restriction-ignored': message(
    'It may say that a link was restricted, but is not understood. Say what the column is, or check those links.',
  ),
  'passed-over': message('Nothing is read from {part}.'),
  'not-a-link': message('This row is taken for a header or a title, not for a link.'),
  'domain-added': message('The domain {host} is added. Point its DNS at this service.'),
  'unknown-domain': message(
    '{host} is not a domain of this service, so its links move to the one chosen here.',
  ),
}

function byStatus(status = 0): string {
  if (status === 403) return t('Your account may not do this.')
  if (status === 404 || status === 410) return t('This is no longer there.')
  if (status === 413 || status === 414) return t('This is too large to send.')
  if (status === 503) return t('The service cannot answer right now. Try again in a moment.')
  if (status >= 400 && status < 500)
    return t('The service cannot do this as it was asked. Reload the page, and try again.')
  return t('Something broke on our side. Try again; if it goes on, tell whoever runs this service.')
}

/** For an item of a list of failures or warnings. One about a file's column names its heading. */
export function explainReason(
  { reason = '', params = {} }: { reason?: string; params?: Params },
  status = 400,
): string {
  const known = Object.hasOwn(SENTENCES, reason) && SENTENCES[reason as keyof typeof SENTENCES]
  const problem = known ? t(known, params) : status === 400 ? t(SENTENCES.invalid) : byStatus(status)
  return params.heading === undefined
    ? problem
    : t('Column “{heading}”: {problem}', { heading: params.heading, problem })
}

/** The field that an error is about, by its name in the API. */
export const fieldOf = ({ own, body }: ApiError): string | undefined => own?.field ?? body.errors?.[0]?.field

/** As it is said beside its field. */
export function explainBriefly({ own, body }: ApiError): string {
  if (own) return own.text
  if (body.code === 'unreachable')
    return t('The service cannot be reached. Check your connection and try again.')
  const text = explainReason(
    body.errors?.[0] ?? { reason: body.reason ?? body.code, params: body.params },
    body.statusCode ?? 0,
  )
  return body.requestId ? `${text} (${body.requestId})` : text
}

const FIELD_LABELS = new Map(Object.entries(LABELS))

export function explain(error: ApiError): string {
  const problem = explainBriefly(error)
  const label = FIELD_LABELS.get(fieldOf(error)?.split('.')[0] ?? '')
  return label ? t('{label}: {value}', { label, value: problem }) : problem
}
