import type { Link } from '../../schemas/links.js'
import { ApiError, call } from '../api.js'
import { duplicateLink, editLink } from '../editor/editor.js'
import { CHANGE_ON_A_DATE, scheduleChange } from '../editor/schedule-fields.js'
import { confirmUndoable } from '../history/undo.js'
import { t } from '../language.js'
import type { MenuItems } from '../parts/menu.js'
import { act } from '../parts/toast.js'
import { shortName } from '../readable.js'
import { mayChange, type Session } from '../session.js'
import { toggleBlock } from './block.js'
import { moveLink, targetsFor } from './move.js'
import { showQr } from './qr.js'

async function remove(link: Link): Promise<void> {
  const { code, domain } = link
  const result = await call('POST /v1/batch/delete', { body: { links: [{ code, domain }] } })
  const [error] = result.errors
  if (error) throw new ApiError({ ...error, statusCode: error.code === 'not-found' ? 404 : 403 })
  confirmUndoable(t('Deleted {name}.', { name: shortName(link) }), result)
}

async function toggleDisabled(link: Link): Promise<string> {
  await call('PATCH /v1/links/{code}', {
    code: link.code,
    query: { domain: link.domain, fresh: false },
    body: { disabled: !link.disabled },
  })
  const about = { name: shortName(link) }
  return link.disabled ? t('Enabled {name}.', about) : t('Disabled {name}.', about)
}

/** With no trash, a delete cannot be undone, so it asks first. */
export function actionsFor(link: Link, session: Session): MenuItems {
  const may = mayChange(session, link)
  const isSure = () => session.hasTrash || confirm(t('Delete {name} for good?', { name: shortName(link) }))
  return {
    [t('Edit')]: may && (() => editLink(link)),
    [CHANGE_ON_A_DATE]: may && (() => scheduleChange(link)),
    [t('Duplicate')]: session.canEdit && !link.blocked && (() => duplicateLink(link)),
    [t('QR code')]: () => showQr(link),
    [link.disabled ? t('Enable') : t('Disable')]:
      may && (() => act(link.shortUrl, () => toggleDisabled(link))),
    [t('Move')]: may && targetsFor(session, link.workspace).length > 0 && (() => moveLink(link)),
    [link.blocked ? t('Unblock') : t('Block')]: session.isAdmin && (() => toggleBlock(link)),
    [t('Delete')]: may && (() => isSure() && act(link.shortUrl, () => remove(link))),
  }
}
