import { href, type Params, useAddress } from '../address.js'

/** The address holds the cursors of the pages so far, so that Previous works from a bookmark too. */
export const cursorIn = (params: Params): string | undefined => params.pages?.split('.').at(-1)

export function Pages({ nextCursor }: { nextCursor: string | null }) {
  const { page, params } = useAddress()
  const pages = params.pages?.split('.') ?? []
  const to = (cursors: string[]) => href(page, { ...params, pages: cursors.join('.') })
  if (!nextCursor && pages.length === 0) return null
  return (
    <nav class="row" aria-label="Pages">
      {pages.length > 0 && (
        <a class="button" href={to(pages.slice(0, -1))}>
          Previous
        </a>
      )}
      <span class="soft">Page {pages.length + 1}</span>
      {nextCursor && (
        <a class="button" href={to([...pages, nextCursor])}>
          Next
        </a>
      )}
    </nav>
  )
}
