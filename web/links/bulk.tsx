// What can be done with several links at once.
import type { ComponentChildren } from 'preact'
import { useState } from 'preact/hooks'
import type { BulkChange, BulkResult } from '../../schemas/bulk.js'
import type { Link, LinkFilter } from '../../schemas/links.js'
import { apiUrl, call } from '../api.js'
import { counted, number } from '../format.js'
import { refresh, useLoad } from '../load.js'
import { Dialog, openDialog } from '../parts/dialog.js'
import { Await, Table } from '../parts/display.js'
import { TimeField } from '../parts/form.js'
import { WordsInput } from '../parts/pickers.js'
import { useSession } from '../session.js'
import { confirmDeleted } from './actions.js'
import { useTagNames } from './lookups.js'

type Selection = Pick<BulkChange, 'links' | 'filter'>
type Change = Omit<BulkChange, keyof Selection>

interface Props {
  selection: Selection
  onDone: () => void
}

const Failures = ({ result: { changed, failed, errors } }: { result: BulkResult }) => (
  <Dialog wide title={`${counted(changed, 'link')} changed, and ${number(failed)} failed`}>
    <Table
      label="Links that failed"
      headings={['Link', 'Why']}
      rows={errors.map(({ link, message }) => [`${link.domain ?? ''}/${link.code}`, message])}
    />
  </Dialog>
)

/** With no `change`, it deletes. It counts the links first, and acts only once that number is on screen. */
export function BulkDialog({
  title,
  change,
  selection,
  onDone,
  children,
}: Props & { title: string; change?: Change; children?: ComponentChildren }) {
  const count = useLoad(selection, () =>
    call('POST /v1/batch/delete', { body: { ...selection, dryRun: true } }),
  )
  const links = count.data?.matched
  async function submit(): Promise<string | void> {
    const result = await (change
      ? call('PATCH /v1/batch', { body: { ...selection, ...change } })
      : call('POST /v1/batch/delete', { body: selection }))
    onDone()
    if (result.failed > 0) return (refresh(), openDialog(<Failures result={result} />))
    if (!change) return confirmDeleted(counted(result.changed, 'link'), result)
    const already = result.matched - result.changed
    return `Changed ${counted(result.changed, 'link')}${already > 0 ? `; ${number(already)} needed no change` : ''}.`
  }
  return (
    <Dialog
      title={title}
      danger={!change}
      action={links ? `${change ? 'Change' : 'Delete'} ${counted(links, 'link')}` : undefined}
      onSubmit={async () => (links ? submit() : false)}
    >
      {children}
      <Await loaded={count}>{({ matched }) => <p>This touches {counted(matched, 'link')}.</p>}</Await>
    </Dialog>
  )
}

function TagsDialog({ field, ...props }: Props & { field: 'addTags' | 'removeTags' }) {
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

function ExpiryDialog(props: Props) {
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
  onDone,
}: {
  picked?: Link[]
  filter: LinkFilter
  onDone: () => void
}) {
  const { canEdit, hasTrash } = useSession()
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
      <a class="button small" href={apiUrl('/v1/export', only ? { only, all: filter.all } : filter)} download>
        Export
      </a>
    </div>
  )
}
