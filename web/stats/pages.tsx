import { useState } from 'preact/hooks'
import type { Link } from '../../schemas/links.js'
import { api, apiUrl, linkUrl } from '../api.js'
import { counted, day, readable } from '../format.js'
import { EditLink } from '../links/dialogs.js'
import { GroupFilters, useDomains } from '../links/filters.js'
import { Share } from '../links/share.js'
import { useLoad } from '../load.js'
import type { PageProps } from '../main.js'
import { Await } from '../parts/display.js'
import { Report } from './report.js'

export function StatsPage({ params, user }: PageProps) {
  const { tag, domain, all } = params
  return (
    <>
      <div class="row">
        <h1 class="grow wrap">{tag ? `Statistics for “${tag}”` : 'Statistics'}</h1>
        <GroupFilters params={params} domains={useDomains()} isAdmin={user.role === 'admin'} />
      </div>
      <Report params={params} urlOf={(part, query) => apiUrl(`/v1${part}`, { ...query, tag, domain, all })} />
    </>
  )
}

export function LinkPage({ params }: PageProps) {
  const address = { code: params.code ?? '', domain: params.domain }
  const loaded = useLoad(linkUrl(address), () => api<Link>(linkUrl(address)))
  const [editing, setEditing] = useState(false)
  function close(): void {
    setEditing(false)
    loaded.reload()
  }
  return (
    <Await loaded={loaded}>
      {(link) => (
        <>
          <div class="card stack">
            <div class="row">
              <h1 class="grow wrap">{link.title ?? readable(link)}</h1>
              <button onClick={() => setEditing(true)}>Edit</button>
            </div>
            <div class="fine">
              <div class="clip" title={link.url}>
                {link.url}
              </div>
              {counted(link.visits.total, 'visit')} since {day(link.createdAt)}
            </div>
            <Share link={link} />
          </div>
          <Report params={params} urlOf={(part, query) => linkUrl(link, part, query)} />
          {editing && <EditLink link={link} onClose={close} />}
        </>
      )}
    </Await>
  )
}
