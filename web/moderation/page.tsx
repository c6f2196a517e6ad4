import type { Link, LinkQuery } from '../../schemas/links.js'
import { changeParams, href, type PageProps } from '../address.js'
import { call } from '../api.js'
import { abridged, number } from '../format.js'
import { t } from '../language.js'
import { toggleBlock } from '../links/block.js'
import { usePeople } from '../links/lookups.js'
import { States } from '../links/row.js'
import { WhyBlocked } from '../links/why-blocked.js'
import { useLoad } from '../load.js'
import { Await, Card } from '../parts/display.js'
import { Field, Form, Select } from '../parts/form.js'
import { cursorIn, Pages } from '../parts/paging.js'
import { ACTIONS, Table } from '../parts/table.js'
import { shortName } from '../readable.js'
import { AbuseQueue } from './abuse-queue.js'
import { Blocklist } from './blocklist.js'
import { Rivals } from './rivals.js'

const FILTERS = ['search', 'host', 'createdBy']

/** The destination is shown as it is stored, so that a look-alike host stands out. */
const row = (link: Link) => [
  <div>
    <a href={href('link', { code: link.code, domain: link.domain })}>{shortName(link)}</a>
    <div class="fine">{abridged(link.url)}</div>
  </div>,
  link.createdBy?.userName ?? t('unknown'),
  number(link.visits.total),
  <div>
    <States link={link} />
    <div class="fine">
      <WhyBlocked link={link} />
    </div>
  </div>,
  <div class="row">
    <button class={link.blocked ? 'small' : 'small danger'} onClick={() => toggleBlock(link)}>
      {link.blocked ? t('Unblock') : t('Block')}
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
    <Card title={isAsked ? t('Links that match') : t('Blocked links')}>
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
          <Field class="grow" label={t('Short URL or words')} name="search" defaultValue={search} />
          <Field class="grow" label={t("Destination's host")} name="host" defaultValue={host} />
          <Select
            class="filter"
            label={t('Creator')}
            name="createdBy"
            value={createdBy}
            options={[['', t('Anyone')], ...usePeople(true)]}
          />
          <button>{t('Find')}</button>
        </div>
      </Form>
      <Await loaded={loaded}>
        {({ items, nextCursor }) => (
          <>
            <Table
              label={t('Links of all workspaces')}
              headings={[t('Link'), t('Creator'), t('Visits'), t('State'), ACTIONS]}
              rows={items.map(row)}
              empty={
                isAsked
                  ? t('Nothing matches.')
                  : t('No link is blocked. Find any link of any workspace above.')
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
    <AbuseQueue />
    <Finder params={params} />
    <Blocklist />
    <Rivals />
  </>
)
