import type { ComponentChildren } from 'preact'
import type { BulkChange, BulkResult } from '../../schemas/bulk.js'
import { call } from '../api.js'
import { counted, number } from '../format.js'
import { refresh, useLoad } from '../load.js'
import { Dialog, openDialog } from '../parts/dialog.js'
import { Await, Table } from '../parts/display.js'
import { confirmDone } from '../parts/toast.js'

type Selection = Pick<BulkChange, 'links' | 'filter'>
type Change = Omit<BulkChange, keyof Selection>

export interface BulkProps {
  selection: Selection
  onDone: () => void
}

export function confirmDeleted(what: string, { trashed }: BulkResult): void {
  async function undo(): Promise<string> {
    for (const left = trashed ?? []; left[0]; left.shift())
      await call('POST /v1/trash/{id}/restore', { id: left[0] })
    return `Restored ${what}.`
  }
  confirmDone(`Deleted ${what}.`, trashed?.length ? undo : undefined)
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
  verb = change ? 'Change' : 'Delete',
  selection,
  onDone,
  children,
}: BulkProps & { title: string; verb?: string; change?: Change; children?: ComponentChildren }) {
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
    return `${verb}d ${counted(result.changed, 'link')}${already > 0 ? `; ${number(already)} needed no change` : ''}.`
  }
  return (
    <Dialog
      title={title}
      danger={!change}
      action={links ? `${verb} ${counted(links, 'link')}` : undefined}
      onSubmit={async () => (links ? submit() : false)}
    >
      {children}
      <Await loaded={count}>{({ matched }) => <p>This touches {counted(matched, 'link')}.</p>}</Await>
    </Dialog>
  )
}
