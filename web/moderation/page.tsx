import type { Link, LinkQuery } from '../../schemas/links.js'
import { changeParams, href, type PageProps } from '../address.js'
import { call } from '../api.js'
import { abridged, number } from '../format.js'
import { toggle } from '../links/actions.js'
import { usePeople } from '../links/lookups.js'
import { States } from '../links/row.js'
import { useLoad } from '../load.js'
import { Await, Card, Empty, Table } from '../parts/display.js'
import { Field, Form, Select } from '../parts/form.js'
import { cursorIn, Pages } from '../parts/paging.js'
import { act } from '../parts/toast.js'
import { shortName } from '../readable.js'
import { useSession } from '../session.js'
import { Blocklist } from './blocklist.js'

const FILTERS = ['search', 'host', 'createdBy']

/** The destination is shown as it is stored, so that a look-alike host stands out. */
const row = (link: Link) => [
  <div>
    <a href={href('link', { code: link.code, domain: link.domain })}>{shortName(link)}</a>
    <div class="fine">{abridged(link.url)}</div>
  </div>,
  link.createdBy?.userName ?? 'unknown',
  number(link.visits.total),
  <States link={link} />,
  <div class="row">
    <button
      class={link.blocked ? 'small' : 'small danger'}
      onClick={() => act(link.shortUrl, () => toggle(link, 'blocked'))}
    >
      {link.blocked ? 'Unblock' : 'Block'}
    </button>
  </div>,
]

function Finder({ params }: PageProps) {
  const { search, host, createdBy } = params
  const isAsked = FILTERS.some((name) => params[name])
  const query: LinkQuery = {
    all: true,
    search,
    host,
    createdBy,
    status: isAsked ? undefined : 'blocked',
    fresh: false,
    cursor: cursorIn(params),
  }
  const loaded = useLoad(query, () => call('GET /v1/links', { query, workspace: '' }))
  return (
    <Card title={isAsked ? 'Links that match' : 'Blocked links'}>
      <Form
        key={JSON.stringify(params)}
        onSubmit={async (value) =>
          changeParams({
            ...Object.fromEntries(FILTERS.map((name) => [name, value(name).trim()])),
            pages: '',
          })
        }
      >
        <div class="row ends">
          <Field class="grow" label="Short URL or words" name="search" defaultValue={search} />
          <Field class="grow" label="Destination's host" name="host" defaultValue={host} />
          <Select
            class="filter"
            label="Creator"
            name="createdBy"
            value={createdBy}
            options={[['', 'Anyone'], ...usePeople(true)]}
          />
          <button>Find</button>
        </div>
      </Form>
      <Await loaded={loaded}>
        {({ items, nextCursor }) => (
          <>
            <Table
              label="Links of all workspaces"
              headings={['Link', 'Creator', 'Visits', 'State', 'Actions']}
              rows={items.map(row)}
              empty={
                isAsked ? 'No link matches.' : 'No link is blocked. Find any link of any workspace above.'
              }
            />
            <Pages nextCursor={nextCursor} />
          </>
        )}
      </Await>
    </Card>
  )
}

export const ModerationPage = ({ params }: PageProps) => (
  <>
    <h1>Moderation</h1>
    {useSession().isAdmin ? (
      <>
        <Finder params={params} />
        <Blocklist />
      </>
    ) : (
      <Empty title="This page is for admins" />
    )}
  </>
)
