import type { Workspace } from '../../schemas/workspaces.js'
import { href } from '../address.js'
import { call, everything } from '../api.js'
import { type Loaded, useLoad } from '../load.js'
import { Await, Card, Table } from '../parts/display.js'

/** For admins. */
export const useSharedWorkspaces = (): Loaded<Workspace[]> =>
  useLoad('all workspaces', async () =>
    (
      await everything((query) =>
        call('GET /v1/workspaces', { query: { ...query, all: true }, workspace: '' }),
      )
    ).filter(({ personal }) => !personal),
  )

const row = ({ id, name }: Workspace) => [
  <a href={href('members', { w: id })} dir="auto">
    {name}
  </a>,
  <code>{id}</code>,
]

export const AllWorkspaces = () => (
  <Card title="Workspaces">
    <Await loaded={useSharedWorkspaces()}>
      {(items) => (
        <Table
          label="All shared workspaces"
          headings={['Name', 'Id']}
          rows={items.map(row)}
          empty="Nobody has made a shared workspace yet."
        />
      )}
    </Await>
  </Card>
)
