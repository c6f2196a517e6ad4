import type { BulkResult } from '../../schemas/bulk.js'
import type { Link } from '../../schemas/links.js'
import { ApiError, call } from '../api.js'
import { duplicateLink, editLink } from '../editor/editor.js'
import type { MenuItems } from '../parts/menu.js'
import { act, confirmDone } from '../parts/toast.js'
import { shortName } from '../readable.js'
import type { Session } from '../session.js'
import { showQr } from './share.js'

export function confirmDeleted(what: string, { trashed }: BulkResult): void {
  async function undo(): Promise<string> {
    for (const left = trashed ?? []; left[0]; left.shift())
      await call('POST /v1/trash/{id}/restore', { id: left[0] })
    return `Restored ${what}.`
  }
  confirmDone(`Deleted ${what}.`, trashed?.length ? undo : undefined)
}

async function remove({ code, domain, shortUrl }: Link): Promise<void> {
  const result = await call('POST /v1/batch/delete', { body: { links: [{ code, domain }] } })
  if (result.errors[0]) throw new ApiError(result.errors[0])
  confirmDeleted(shortName({ shortUrl }), result)
}

async function toggle(link: Link): Promise<string> {
  await call('PATCH /v1/links/{code}', {
    code: link.code,
    query: { domain: link.domain, fresh: false },
    body: { disabled: !link.disabled },
  })
  return `${link.disabled ? 'Enabled' : 'Disabled'} ${shortName(link)}.`
}

/** With no trash, a delete cannot be undone, so it asks first. */
export const actionsFor = (link: Link, { canEdit, hasTrash }: Session): MenuItems => ({
  Edit: canEdit && (() => editLink(link)),
  Duplicate: canEdit && (() => duplicateLink(link)),
  'QR code': () => showQr(link),
  [link.disabled ? 'Enable' : 'Disable']: canEdit && (() => act(link.shortUrl, () => toggle(link))),
  Delete:
    canEdit &&
    (() =>
      (hasTrash || confirm(`Delete ${shortName(link)} for good?`)) && act(link.shortUrl, () => remove(link))),
})
