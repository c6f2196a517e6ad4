import { useLayoutEffect, useRef, useState } from 'preact/hooks'
import type { Link, LinkFilter } from '../../schemas/links.js'
import type { Params } from '../address.js'
import { editLink } from '../editor/editor.js'
import { counted, number } from '../format.js'
import { Check } from '../parts/form.js'
import { mayChange, useSession } from '../session.js'
import { useShortcuts } from '../shortcuts.js'
import { BulkButtons } from './bulk.js'
import { usePlace } from './place.js'
import { Row } from './row.js'

interface Props {
  links: Link[]
  total?: number
  filter: LinkFilter
  params: Params
}

export function LinkList({ links, total, filter, params }: Props) {
  const session = useSession()
  const list = useRef<HTMLUListElement>(null)
  const [picked, setPicked] = useState<string[] | 'all'>([])
  const lastPicked = useRef(0)
  const names = links.map(({ shortUrl }) => shortUrl)
  const selected = links.filter(({ shortUrl }) => picked === 'all' || picked.includes(shortUrl))
  const isWholePage = selected.length === links.length
  usePlace(list)

  function pick(index: number, isRange: boolean): void {
    const range = isRange
      ? names.slice(Math.min(index, lastPicked.current), Math.max(index, lastPicked.current) + 1)
      : names.slice(index, index + 1)
    const others = selected.map(({ shortUrl }) => shortUrl).filter((name) => !range.includes(name))
    setPicked(selected.some((link) => link === links[index]) ? others : [...others, ...range])
    lastPicked.current = index
  }

  const rows = () => [...(list.current?.children ?? [])]
  const current = () => rows().findIndex((row) => row.contains(document.activeElement))
  const focusRow = (index: number) =>
    rows()[Math.max(0, Math.min(index, links.length - 1))]?.querySelector('a')?.focus()
  const inRow = (run: (link: Link) => void) => () => links.slice(current(), current() + 1).forEach(run)
  useShortcuts({
    j: () => focusRow(current() + 1),
    k: () => focusRow(current() - 1),
    x: inRow(() => pick(current(), false)),
    X: inRow(() => pick(current(), true)),
    y: inRow(() => rows()[current()]?.querySelector('button')?.click()),
    e: inRow((link) => mayChange(session, link) && editLink(link)),
  })

  // When the row with the focus has gone, the focus goes to the one that took its place.
  const hadFocus = useRef(-1)
  hadFocus.current = current()
  useLayoutEffect(() => {
    if (hadFocus.current >= 0 && document.activeElement === document.body) focusRow(hadFocus.current)
  })

  const count = picked === 'all' ? (total ?? 0) : selected.length
  return (
    <div class="card list">
      <div class="row head">
        <Check
          label={count > 0 ? `${number(count)} selected` : 'Select page'}
          checked={isWholePage}
          onChange={() => setPicked(isWholePage ? [] : names)}
        />
        {isWholePage && total !== undefined && count < total && (
          <button class="small" onClick={() => setPicked('all')}>
            Select all {number(total)}
          </button>
        )}
        {count > 0 && (
          <BulkButtons
            sample={links[0]}
            total={total}
            picked={picked === 'all' ? undefined : selected}
            filter={filter}
            onDone={() => setPicked([])}
          />
        )}
        <span class="fine last" role="status">
          {total !== undefined && counted(total, 'link')}
        </span>
      </div>
      <ul ref={list} aria-label="Links">
        {links.map((link, index) => (
          <Row
            key={link.shortUrl}
            link={link}
            params={params}
            isPicked={selected.includes(link)}
            onPick={(isRange) => pick(index, isRange)}
          />
        ))}
      </ul>
    </div>
  )
}
