import { useState } from 'preact/hooks'
import type { Domain } from '../../schemas/domains.js'
import type { Miss } from '../../schemas/visits.js'
import { href } from '../address.js'
import { call, everything } from '../api.js'
import { abridged, commaList, counted, moment, number } from '../format.js'
import { useLoad } from '../load.js'
import { Ask } from '../parts/dialog.js'
import { Await, Card, Table } from '../parts/display.js'
import { changedFrom, Check, Field, type Values } from '../parts/form.js'
import { readableHost } from '../readable.js'
import { useSharedWorkspaces } from './workspaces.js'

/** Ids that are not on offer, such as a personal workspace's, stay as they are. */
function OpenTo({ ids }: { ids: string[] | null }) {
  const [isLimited, setLimited] = useState(ids !== null)
  const shared = useSharedWorkspaces().data ?? []
  const all = [...new Set([...(ids ?? []), ...shared.map(({ id }) => id)])]
  return (
    <fieldset hidden={all.length === 0 && !isLimited}>
      <legend>Who may make links on it</legend>
      <Check
        label="Only admins and chosen workspaces"
        name="limited"
        checked={isLimited}
        onChange={() => setLimited(!isLimited)}
      />
      {isLimited &&
        all.map((id) => (
          <Check
            key={id}
            label={shared.find((item) => item.id === id)?.name ?? id}
            name="workspaces"
            value={id}
            defaultChecked={ids?.includes(id)}
          />
        ))}
    </fieldset>
  )
}

function EditDomain({ domain }: { domain?: Domain }) {
  async function save(value: Values): Promise<string> {
    const body = {
      rootUrl: value('rootUrl') || null,
      notFoundUrl: value('notFoundUrl') || null,
      workspaces: value('limited') ? commaList(value('workspaces')) : null,
    }
    const { host } = await (domain
      ? call('PATCH /v1/domains/{host}', { host: domain.host, body: changedFrom(domain, body) })
      : call('POST /v1/domains', { body: { ...body, host: value('host') } }))
    return `Saved ${readableHost(host)}.`
  }
  return (
    <Ask
      class={domain ? 'small' : ''}
      label={domain ? 'Edit' : 'New domain'}
      title={domain ? `Edit ${readableHost(domain.host)}` : 'New domain'}
      action="Save"
      onSubmit={save}
    >
      {!domain && (
        <Field
          label="Host"
          name="host"
          placeholder="go.example"
          hint="Point its DNS at this service"
          required
        />
      )}
      <Field
        label="Its root leads to"
        name="rootUrl"
        hint="The dashboard, if left empty"
        defaultValue={domain?.rootUrl ?? ''}
      />
      <Field
        label="Unknown codes lead to"
        name="notFoundUrl"
        hint="The 404 page, if left empty"
        defaultValue={domain?.notFoundUrl ?? ''}
      />
      <OpenTo ids={domain?.workspaces ?? null} />
    </Ask>
  )
}

export function Domains() {
  const loaded = useLoad('domains', () => everything((query) => call('GET /v1/domains', { query })))
  const row = (domain: Domain) => [
    readableHost(domain.host),
    abridged(domain.rootUrl ?? 'the dashboard'),
    abridged(domain.notFoundUrl ?? 'the 404 page'),
    domain.workspaces ? counted(domain.workspaces.length, 'workspace') : 'everyone',
    <div class="row">
      <EditDomain domain={domain} />
      <Ask
        danger
        label="Remove"
        title={`Remove ${readableHost(domain.host)}?`}
        action="Remove"
        onSubmit={() =>
          call('DELETE /v1/domains/{host}', { host: domain.host }).then(() => 'The domain is removed.')
        }
      >
        <p>A domain can go once it has no links.</p>
      </Ask>
    </div>,
  ]
  return (
    <Card title="Domains">
      <Await loaded={loaded}>
        {(domains) => (
          <Table
            label="All domains"
            headings={['Host', 'Root', 'Unknown codes', 'Open to', 'Actions']}
            rows={domains.map(row)}
            empty="Only the default domain so far. Each further one has its own codes."
          />
        )}
      </Await>
      <div>
        <EditDomain />
      </div>
    </Card>
  )
}

export function Misses() {
  const loaded = useLoad('misses', () => call('GET /v1/misses', { query: { limit: 25 } }))
  const row = ({ path, domain, visits, lastAt }: Miss) => [
    (domain ?? '') + path,
    number(visits),
    moment(lastAt),
    <div class="row">
      <a class="button small" href={href('', { code: path.slice(1).replace(/\/+$/, ''), on: domain })}>
        Make this a link
      </a>
    </div>,
  ]
  return (
    <Card title="Most-missed paths">
      <Await loaded={loaded}>
        {({ items }) => (
          <Table
            label="Paths with no link"
            headings={['Path', 'Misses', 'Last', 'Actions']}
            rows={items.map(row)}
            empty="None yet. A misprinted link shows up here, where you can rescue it."
          />
        )}
      </Await>
    </Card>
  )
}
