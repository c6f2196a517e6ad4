import type { PageProps } from '../address.js'
import { GroupFilters } from '../links/filters.js'
import { Report } from './report.js'

export function StatsPage({ params }: PageProps) {
  const { tag, domain, all } = params
  return (
    <>
      <div class="row">
        <h1 class="grow wrap">{tag ? `Statistics for “${tag}”` : 'Statistics'}</h1>
        <GroupFilters hideLabel params={params} />
      </div>
      <Report params={params} subject={{ tag, domain, all: all ? true : undefined }} />
    </>
  )
}
