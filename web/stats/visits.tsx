import { useState } from 'preact/hooks'
import type { Visit } from '../../schemas/visits.js'
import { call } from '../api.js'
import { abridged, country, day } from '../format.js'
import { useLoad } from '../load.js'
import { Await, Card, Table } from '../parts/display.js'
import { readableUrl } from '../readable.js'
import { AsCsv } from './panel.js'
import type { View } from './view.js'

export function Visits({ view: { code, visits, stats, visitsUrl } }: { view: View }) {
  const [cursors, setCursors] = useState<string[]>([])
  const query = { ...visits, limit: 15, cursor: cursors.at(-1) }
  const loaded = useLoad([code, query], () =>
    code ? call('GET /v1/links/{code}/visits', { code, query }) : call('GET /v1/visits', { query }),
  )
  const row = (visit: Visit) => [
    new Date(visit.at).toLocaleString(undefined, {
      dateStyle: 'medium',
      timeStyle: 'short',
      timeZone: stats.timezone,
    }),
    code ? abridged(readableUrl(visit.destination ?? 'unknown')) : `${visit.domain ?? ''}/${visit.code}`,
    [visit.bot && 'Bot', visit.browser, visit.os].filter(Boolean).join(', ') || 'unknown',
    [visit.city, country(visit.country ?? 'unknown')].filter(Boolean).join(', '),
    abridged(visit.referrer ?? 'direct'),
  ]
  return (
    <Card title="Single visits" tools={<AsCsv title="Single visits" url={visitsUrl} />}>
      <Await loaded={loaded}>
        {({ items, nextCursor, keptSince }) => (
          <>
            <Table
              label="Visits, newest first"
              headings={['When', code ? 'Sent to' : 'Link', 'Visitor', 'Place', 'Referrer']}
              empty="None in this time."
              rows={items.map(row)}
            />
            {keptSince && <p class="fine">Single visits are kept back to {day(keptSince)}.</p>}
            <div class="row" hidden={!nextCursor && cursors.length === 0}>
              <button
                class="small"
                disabled={cursors.length === 0}
                onClick={() => setCursors(cursors.slice(0, -1))}
              >
                Newer
              </button>
              <button
                class="small"
                disabled={!nextCursor}
                onClick={() => setCursors([...cursors, nextCursor ?? ''])}
              >
                Older
              </button>
            </div>
          </>
        )}
      </Await>
    </Card>
  )
}
