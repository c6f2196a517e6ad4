import { useEffect, useState } from 'preact/hooks'
import type { Link } from '../../schemas/links.js'
import type { Page } from '../../schemas/primitives.js'
import { changeParams, href } from '../address.js'
import { api, apiUrl } from '../api.js'
import { useLoad } from '../load.js'
import type { PageProps } from '../main.js'
import { Await } from '../parts/display.js'
import { Field, Select } from '../parts/form.js'
import { GroupFilters, useDomains } from './filters.js'
import { LinkList } from './list.js'
import { Shorten } from './shorten.js'

const SORTS = [
  ['', 'Newest first'],
  ['createdAt', 'Oldest first'],
  ['-visits', 'Most visits'],
  ['visits', 'Fewest visits'],
] as const
const TYPING_PAUSE_MS = 200

function Search({ q }: { q: string }) {
  const [typed, setTyped] = useState<string>()
  useEffect(() => {
    if (typed === undefined) return
    if (typed === q) return setTyped(undefined)
    // One step of history for a search, however many letters it has.
    const timer = setTimeout(() => changeParams({ q: typed, pages: '' }, q !== ''), TYPING_PAUSE_MS)
    return () => clearTimeout(timer)
  }, [typed, q])
  return (
    <Field
      class="grow"
      hideLabel
      label="Search"
      name="q"
      type="search"
      placeholder="Search links"
      value={typed ?? q}
      onInput={(event) => setTyped(event.currentTarget.value)}
    />
  )
}

export function LinksPage({ params, user }: PageProps) {
  const { q = '', tag, domain, sort = '', all } = params
  const domains = useDomains()
  const [version, setVersion] = useState(0)
  const reload = () => setVersion((count) => count + 1)
  // The cursors of the pages so far, so that Previous works from a bookmark too.
  const pages = params.pages?.split('.') ?? []
  const url = apiUrl('/v1/links', { q, tag, domain, sort, all, limit: 25, cursor: pages.at(-1) })
  const links = useLoad(`${url} ${version}`, () => api<Page<Link>>(url))
  const toPages = (cursors: string[]) => href('', { ...params, pages: cursors.join('.') })

  return (
    <>
      <h1 class="unseen">Links</h1>
      <Shorten domains={domains} params={params} onMade={reload} />
      <div class="row">
        <Search q={q} />
        <Select
          class="filter"
          hideLabel
          label="Sort"
          name="sort"
          value={sort}
          options={[...SORTS]}
          onChange={(value) => changeParams({ sort: value, pages: '' })}
        />
        <GroupFilters params={params} domains={domains} isAdmin={user.role === 'admin'} version={version} />
        {tag && <a href={href('stats', { tag, domain, all })}>Tag statistics</a>}
      </div>
      <Await loaded={links}>
        {({ items, nextCursor }) => (
          <>
            {items.length > 0 ? (
              <LinkList links={items} params={params} reload={reload} />
            ) : q || tag || domain || pages.length > 0 ? (
              <p class="card empty">
                <strong>No link matches</strong>
                <a href={href('', { all })}>Clear the filters</a>
              </p>
            ) : (
              <p class="card empty">
                <strong>No links yet</strong>Paste a URL above and press Enter, or{' '}
                <a href={href('import')}>import your links</a> from a file.
              </p>
            )}
            <nav class="row" aria-label="Pages" hidden={!nextCursor && pages.length === 0}>
              {pages.length > 0 && (
                <a class="button" href={toPages(pages.slice(0, -1))}>
                  Previous
                </a>
              )}
              <span class="soft">Page {pages.length + 1}</span>
              {nextCursor && (
                <a class="button" href={toPages([...pages, nextCursor])}>
                  Next
                </a>
              )}
            </nav>
          </>
        )}
      </Await>
    </>
  )
}
