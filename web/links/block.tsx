import type { Link, LinkChange } from '../../schemas/links.js'
import { call } from '../api.js'
import { t } from '../language.js'
import { Dialog, openDialog } from '../parts/dialog.js'
import { TextArea } from '../parts/form.js'
import { act } from '../parts/toast.js'
import { shortName } from '../readable.js'

/** `block` gets the reason, unless none was given. */
export function askToBlock(name: string, block: (reason?: string) => Promise<unknown>): void {
  openDialog(
    <Dialog
      title={t('Block {name}?', { name })}
      action={t('Block')}
      danger
      onSubmit={(value) =>
        block(value('blockedReason') || undefined).then(() => t('Blocked {name}.', { name }))
      }
    >
      <TextArea
        label={t('Reason')}
        name="blockedReason"
        hint={t('Its workspace sees this. Visitors do not.')}
      />
    </Dialog>,
  )
}

export function toggleBlock(link: Link): void {
  const name = shortName(link)
  const change = (body: LinkChange) =>
    call('PATCH /v1/links/{code}', { code: link.code, query: { domain: link.domain, fresh: false }, body })
  if (link.blocked)
    act(link.shortUrl, () => change({ blocked: false }).then(() => t('Unblocked {name}.', { name })))
  else askToBlock(name, (blockedReason) => change({ blocked: true, blockedReason }))
}
