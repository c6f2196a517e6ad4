import type { ComponentChildren } from 'preact'
import { useState } from 'preact/hooks'
import type { Link } from '../../schemas/links.js'
import { href, type Params } from '../address.js'
import { api, asApiError, linkUrl } from '../api.js'
import { counted, day, readable } from '../format.js'
import { Copy } from '../parts/display.js'
import { Check, Problem } from '../parts/form.js'
import { DeleteLinks, EditLink, TagLinks } from './dialogs.js'

function statesOf({ disabled, startsAt, expiresAt, maxVisits, visits, hasPassword, rules }: Link): string[] {
  const now = new Date().toISOString()
  return [
    disabled && 'Disabled',
    startsAt && startsAt > now && `Starts ${day(startsAt)}`,
    expiresAt && (expiresAt > now ? `Until ${day(expiresAt)}` : 'Expired'),
    maxVisits && (visits.total < maxVisits ? `Cap ${maxVisits}` : 'Used up'),
    hasPassword && 'Password',
    rules.length > 0 && counted(rules.length, 'rule'),
  ].filter((state) => typeof state === 'string')
}

export function LinkList({ links, params, reload }: { links: Link[]; params: Params; reload: () => void }) {
  const [picked, setPicked] = useState<string[]>([])
  const [dialog, setDialog] = useState<ComponentChildren>()
  const [error, setError] = useState<Error>()
  const selected = links.filter(({ shortUrl }) => picked.includes(shortUrl))
  const allPicked = selected.length === links.length

  function close(): void {
    setDialog(undefined)
    reload()
  }
  const toggle = (link: Link) =>
    void api(linkUrl(link), 'PATCH', { disabled: !link.disabled })
      .then(
        () => setError(undefined),
        (failure) => setError(asApiError(failure)),
      )
      .finally(reload)

  return (
    <div class="card list">
      <div class="row">
        <Check
          label={selected.length > 0 ? `${selected.length} selected` : 'Select all'}
          checked={allPicked}
          onChange={() => setPicked(allPicked ? [] : links.map(({ shortUrl }) => shortUrl))}
        />
        {selected.length > 0 && (
          <>
            <button class="small" onClick={() => setDialog(<TagLinks links={selected} onClose={close} />)}>
              Tag selected
            </button>
            <button
              class="small danger"
              onClick={() => setDialog(<DeleteLinks links={selected} onClose={close} />)}
            >
              Delete selected
            </button>
          </>
        )}
        <Problem error={error} />
      </div>
      <ul aria-label="Links">
        {links.map((link) => {
          const { shortUrl, code, domain } = link
          const isPicked = picked.includes(shortUrl)
          const details = href('link', { code, domain })
          return (
            <li key={shortUrl}>
              <input
                type="checkbox"
                aria-label={`Select ${code}`}
                checked={isPicked}
                onChange={() =>
                  setPicked(isPicked ? picked.filter((other) => other !== shortUrl) : [...picked, shortUrl])
                }
              />
              <div>
                <a class="short clip" href={details}>
                  {readable(link)}
                </a>
                {link.title && <div class="clip">{link.title}</div>}
                <div class="fine clip" title={link.url}>
                  {link.url}
                </div>
                <div class="row chips">
                  {link.tags.map((tag) => (
                    <a key={tag} class="chip clip" href={href('', { tag, all: params.all })}>
                      {tag}
                    </a>
                  ))}
                  {statesOf(link).map((state) => (
                    <span key={state} class="chip state">
                      {state}
                    </span>
                  ))}
                </div>
              </div>
              <a class="count" href={details}>
                {counted(link.visits.total, 'visit')}
                <div class="fine">{day(link.createdAt)}</div>
              </a>
              <div class="row" role="group" aria-label={code}>
                <Copy text={shortUrl} />
                <button class="small" onClick={() => setDialog(<EditLink link={link} onClose={close} />)}>
                  Edit
                </button>
                <button class="small" onClick={() => toggle(link)}>
                  {link.disabled ? 'Enable' : 'Disable'}
                </button>
                <button
                  class="small danger"
                  onClick={() => setDialog(<DeleteLinks links={[link]} onClose={close} />)}
                >
                  Delete
                </button>
              </div>
            </li>
          )
        })}
      </ul>
      {dialog}
    </div>
  )
}
