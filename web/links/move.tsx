import { useState } from 'preact/hooks'
import type { Link } from '../../schemas/links.js'
import { openDialog } from '../parts/dialog.js'
import { Select } from '../parts/form.js'
import type { Choice } from '../parts/pickers.js'
import { type Session, useSession, workspaceName } from '../session.js'
import { BulkDialog, type BulkProps } from './bulk-dialog.js'

/** The workspaces that the user may move links to. */
export const targetsFor = ({ workspaces, user }: Session, from: string | null): Choice[] =>
  workspaces
    .filter(({ id, role }) => id !== from && role !== 'viewer')
    .map((item) => [item.id, workspaceName(item, user)])

export function MoveDialog({ from, ...props }: BulkProps & { from: string | null }) {
  const targets = targetsFor(useSession(), from)
  const [workspace, setWorkspace] = useState(targets[0]?.[0])
  return (
    <BulkDialog {...props} title="Move to another workspace" verb="Move" change={{ set: { workspace } }}>
      <Select label="To" name="set.workspace" options={targets} value={workspace} onChange={setWorkspace} />
      <p>
        A link keeps its address, history and own statistics. Its past visits stay in the totals of the
        workspace that it leaves.
      </p>
    </BulkDialog>
  )
}

export const moveLink = ({ code, domain, workspace }: Link): void =>
  openDialog(<MoveDialog from={workspace} selection={{ links: [{ code, domain }] }} onDone={() => {}} />)
