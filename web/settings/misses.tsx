import type { Miss } from '../../schemas/visits.js'
import { href } from '../address.js'
import { call } from '../api.js'
import { moment, number } from '../format.js'
import { useLoad } from '../load.js'
import { Await, Card, Table } from '../parts/display.js'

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
