// What can be done with several links at once.
import { useState } from 'preact/hooks'
import type { Link, LinkFilter } from '../../schemas/links.js'
import { apiUrl } from '../api.js'
import { openDialog } from '../parts/dialog.js'
import { Download } from '../parts/download.js'
import { TimeField } from '../parts/form.js'
import { WordsInput } from '../parts/pickers.js'
import { useSession } from '../session.js'
import { BulkDialog, type BulkProps } from './bulk-dialog.js'
import { useTagNames } from './lookups.js'
import { MoveDialog, targetsFor } from './move.js'
import { QrDialog } from './qr.js'

function TagsDialog({ field, ...props }: BulkProps & { field: 'addTags' | 'removeTags' }) {
  const [tags, setTags] = useState<string[]>([])
  return (
    <BulkDialog
      {...props}
      title={field === 'addTags' ? 'Add tags' : 'Remove tags'}
      change={{ [field]: tags }}
    >
      <WordsInput
        label="Tags"
        name={field}
        suggestions={useTagNames(props.selection.filter?.all)}
        values={tags}
        onChange={setTags}
      />
    </BulkDialog>
  )
}

function ExpiryDialog(props: BulkProps) {
  const [expiresAt, setExpiresAt] = useState<string | null>(null)
  return (
    <BulkDialog {...props} title="Set an expiry" change={{ set: { expiresAt } }}>
      <TimeField label="Expires" name="set.expiresAt" onChange={setExpiresAt} />
      {!expiresAt && <p class="fine">With no time, the links never expire.</p>}
    </BulkDialog>
  )
}

/** With no `picked`, for all links that fit the filter. */
export function BulkButtons({
  picked,
  filter,
  sample,
  total,
  onDone,
}: {
  sample?: Link
  total?: number
  picked?: Link[]
  filter: LinkFilter
  onDone: () => void
}) {
  const session = useSession()
  const { canEdit, hasTrash } = session
  const from = filter.all ? null : session.workspace.id
  const selection = picked
    ? { links: picked.map(({ code, domain }) => ({ code, domain })) }
    : { filter: { ...filter, everything: true } }
  const props = { selection, onDone }
  const dialogs = {
    Tag: <TagsDialog {...props} field="addTags" />,
    Untag: <TagsDialog {...props} field="removeTags" />,
    Disable: <BulkDialog {...props} title="Disable links" change={{ set: { disabled: true } }} />,
    Enable: <BulkDialog {...props} title="Enable links" change={{ set: { disabled: false } }} />,
    Expiry: <ExpiryDialog {...props} />,
    ...(targetsFor(session, from).length > 0 && { Move: <MoveDialog {...props} from={from} /> }),
    Delete: (
      <BulkDialog {...props} title="Delete links">
        <p>
          They stop working at once.{' '}
          {hasTrash ? 'They can be restored from the trash.' : 'This cannot be undone.'}
        </p>
      </BulkDialog>
    ),
  }
  const only = picked?.map(({ code, domain }) => `${domain ?? ''}/${code}`)
  const query = only ? { only, all: filter.all } : filter
  return (
    <div class="row" role="group" aria-label="Selected links">
      {canEdit &&
        Object.entries(dialogs).map(([label, dialog]) => (
          <button
            key={label}
            class={label === 'Delete' ? 'small danger' : 'small'}
            onClick={() => openDialog(dialog)}
          >
            {label}
          </button>
        ))}
      {sample && (
        <button
          class="small"
          onClick={() =>
            openDialog(
              <QrDialog link={picked?.[0] ?? sample} many={{ query, count: picked?.length ?? total }} />,
            )
          }
        >
          QR codes
        </button>
      )}
      <Download class="button small" href={apiUrl('/v1/export', query)}>
        Export
      </Download>
    </div>
  )
}
