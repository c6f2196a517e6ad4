import { useState } from 'preact/hooks'
import type { BlockedHost } from '../../schemas/moderation.js'
import { call, everything } from '../api.js'
import { counted, day } from '../format.js'
import { useLoad } from '../load.js'
import { Ask, Dialog, openDialog } from '../parts/dialog.js'
import { Await, Card, Table } from '../parts/display.js'
import { Field } from '../parts/form.js'
import { readableHost } from '../readable.js'

/** Counts the links first, and blocks only once that number is on screen. */
function BlockHost() {
  const [host, setHost] = useState('')
  const [count, setCount] = useState<{ host: string; links: number }>()
  const links = count?.host === host ? count.links : undefined
  async function submit(): Promise<string | false> {
    const block = await call('POST /v1/blocklist', { body: { host, dryRun: links === undefined } })
    if (links !== undefined) return `Blocked ${readableHost(block.host)} and ${counted(block.links, 'link')}.`
    setCount({ host, links: block.links })
    return false
  }
  return (
    <Dialog
      title="Block a host"
      danger={links !== undefined}
      action={links === undefined ? 'Count its links' : 'Block'}
      onSubmit={submit}
    >
      <Field
        label="Host"
        name="host"
        placeholder="bad.example"
        hint="Its subdomains count too"
        autocomplete="off"
        required
        value={host}
        onInput={({ currentTarget }) => setHost(currentTarget.value)}
      />
      <p role="status">
        {links !== undefined && `This blocks ${counted(links, 'link')} at once, and refuses new ones.`}
      </p>
    </Dialog>
  )
}

export function Blocklist() {
  const loaded = useLoad('blocklist', () => everything((query) => call('GET /v1/blocklist', { query })))
  const row = ({ host, createdAt }: BlockedHost) => [
    readableHost(host),
    day(createdAt),
    <div class="row">
      <Ask
        label="Remove"
        title={`Take ${readableHost(host)} off the blocklist?`}
        action="Remove"
        onSubmit={() =>
          call('DELETE /v1/blocklist/{host}', { host }).then(() => `Freed ${readableHost(host)}.`)
        }
      >
        <p>Links work again, unless an admin or another host has blocked them too.</p>
      </Ask>
    </div>,
  ]
  return (
    <Card title="Blocked hosts">
      <Await loaded={loaded}>
        {(hosts) => (
          <Table
            label="All blocked hosts"
            headings={['Host', 'Since', 'Actions']}
            rows={hosts.map(row)}
            empty="None. No link can lead to a host that is listed here."
          />
        )}
      </Await>
      <div>
        <button onClick={() => openDialog(<BlockHost />)}>Block a host</button>
      </div>
    </Card>
  )
}
