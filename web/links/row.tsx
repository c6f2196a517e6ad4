import type { Link } from '../../schemas/links.js'
import { href, type Params } from '../address.js'
import { counted, day, number } from '../format.js'
import { Copy } from '../parts/display.js'
import { Menu } from '../parts/menu.js'
import { readableUrl, shortName } from '../readable.js'
import { useSession } from '../session.js'
import { actionsFor } from './actions.js'

const TAGS_SHOWN = 3

/** Whether it is closed to visitors, and what else limits it. */
export function States({
  link: {
    blocked,
    disabled,
    startsAt,
    expiresAt,
    maxVisits,
    visits,
    hasPassword,
    rules,
    health,
    confirm,
    forwardPath,
  },
}: {
  link: Link
}) {
  const now = new Date().toISOString()
  const closed =
    (blocked && 'Blocked') ||
    (disabled && 'Disabled') ||
    (expiresAt && expiresAt <= now && 'Expired') ||
    (maxVisits && visits.total >= maxVisits && 'Used up') ||
    (startsAt && startsAt > now && `Starts ${day(startsAt)}`) ||
    (health?.state === 'broken' && 'Broken')
  const limits = [
    expiresAt && `Until ${day(expiresAt)}`,
    maxVisits && `Cap ${number(maxVisits)}`,
    hasPassword && 'Password',
    confirm && 'Button',
    forwardPath && 'Go-link',
    rules.length > 0 && counted(rules.length, 'rule'),
  ]
    .filter(Boolean)
    .join(' · ')
  return closed ? (
    <span class="chip closed">{closed}</span>
  ) : (
    <span class="chip state clip" title={limits}>
      {limits || 'Active'}
    </span>
  )
}

interface Props {
  link: Link
  params: Params
  isPicked: boolean
  onPick: (isRange: boolean) => void
}

export function Row({ link, params, isPicked, onPick }: Props) {
  const session = useSession()
  const { code, domain, tags } = link
  const maker = session.workspace.personal && !params.all ? undefined : link.createdBy?.userName
  const made = maker ? `${maker}, ${day(link.createdAt)}` : day(link.createdAt)
  const details = href('link', { code, domain })
  return (
    <li class={isPicked ? 'is-picked' : undefined} data-link={link.shortUrl}>
      <input
        type="checkbox"
        aria-label={`Select ${code}`}
        checked={isPicked}
        onClick={(event) => onPick(event.shiftKey)}
      />
      <div class="about">
        <div class="line">
          <a class="short clip" dir="ltr" href={details}>
            {shortName(link)}
          </a>
          <Copy text={link.shortUrl} label={`Copy ${code}`} />
          {link.title && <bdi class="clip title">{link.title}</bdi>}
        </div>
        <div class="fine clip" dir="ltr" title={link.url}>
          {readableUrl(link.url)}
        </div>
      </div>
      <div class="line tags">
        {tags.slice(0, TAGS_SHOWN).map((tag) => (
          <a key={tag} class="chip clip" dir="auto" href={href('', { ...params, tag, pages: '' })}>
            {tag}
          </a>
        ))}
        {tags.length > TAGS_SHOWN && (
          <span class="fine" title={tags.slice(TAGS_SHOWN).join(', ')}>
            +{tags.length - TAGS_SHOWN}
          </span>
        )}
      </div>
      <div class="line states">
        <States link={link} />
      </div>
      <div class="count">
        {counted(link.visits.total, 'visit')}
        <div class="fine clip" title={made}>
          {made}
        </div>
      </div>
      <Menu label={`More for ${code}`} items={actionsFor(link, session)} />
    </li>
  )
}
