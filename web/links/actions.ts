import type { Link } from '../../schemas/links.js'
import { ApiError, call } from '../api.js'
import { duplicateLink, editLink } from '../editor/editor.js'
import type { MenuItems } from '../parts/menu.js'
import { act } from '../parts/toast.js'
import { shortName } from '../readable.js'
import { mayChange, type Session } from '../session.js'
import { confirmDeleted } from './bulk-dialog.js'
import { moveLink, targetsFor } from './move.js'
import { showQr } from './qr.js'

const DONE = { disabled: ['Disabled', 'Enabled'], blocked: ['Blocked', 'Unblocked'] }

async function remove({ code, domain, shortUrl }: Link): Promise<void> {
  const result = await call('POST /v1/batch/delete', { body: { links: [{ code, domain }] } })
  if (result.errors[0]) throw new ApiError(result.errors[0])
  confirmDeleted(shortName({ shortUrl }), result)
}

export async function toggle(link: Link, field: 'disabled' | 'blocked'): Promise<string> {
  await call('PATCH /v1/links/{code}', {
    code: link.code,
    query: { domain: link.domain, fresh: false },
    body: { [field]: !link[field] },
  })
  return `${DONE[field][Number(link[field])]} ${shortName(link)}.`
}

/** With no trash, a delete cannot be undone, so it asks first. */
export function actionsFor(link: Link, session: Session): MenuItems {
  const may = mayChange(session, link)
  const flip = (field: 'disabled' | 'blocked') => () => act(link.shortUrl, () => toggle(link, field))
  return {
    Edit: may && (() => editLink(link)),
    Duplicate: session.canEdit && !link.blocked && (() => duplicateLink(link)),
    'QR code': () => showQr(link),
    [link.disabled ? 'Enable' : 'Disable']: may && flip('disabled'),
    Move: may && targetsFor(session, link.workspace).length > 0 && (() => moveLink(link)),
    [link.blocked ? 'Unblock' : 'Block']: session.isAdmin && flip('blocked'),
    Delete:
      may &&
      (() =>
        (session.hasTrash || confirm(`Delete ${shortName(link)} for good?`)) &&
        act(link.shortUrl, () => remove(link))),
  }
}
