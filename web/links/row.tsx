import type { Link } from '../../schemas/links.js'
import { asParam, href, type Params, valuesIn } from '../address.js'
import { scheduleOf } from '../editor/schedule.js'
import { day, dotted, moment, number, ruleCount, visitCount } from '../format.js'
import { t } from '../language.js'
import { Copy } from '../parts/copy.js'
import { Menu } from '../parts/menu.js'
import { readableUrl, shortName } from '../readable.js'
import { useSession } from '../session.js'
import { actionsFor } from './actions.js'

const TAGS_SHOWN = 3

function whyClosed({
  blocked,
  disabled,
  startsAt,
  expiresAt,
  maxVisits,
  visits,
  health,
}: Link): string | undefined {
  const now = new Date().toISOString()
  if (blocked) return t('Blocked')
  if (disabled) return t('Disabled')
  if (expiresAt && expiresAt <= now) return t('Expired')
  if (maxVisits && visits.total >= maxVisits) return t('Used up')
  if (startsAt && startsAt > now) return t('From {time}', { time: day(startsAt) })
  return health?.state === 'broken' ? t('Broken') : undefined
}

const limitsOf = ({
  managedBy,
  expiresAt,
  maxVisits,
  hasPassword,
  confirm,
  forwardPath,
  rules,
}: Link): string =>
  dotted([
    managedBy && t('From a file'),
    expiresAt && t('Until {time}', { time: day(expiresAt) }),
    maxVisits && t('Cap {visits}', { visits: number(maxVisits) }),
    hasPassword && t('Password'),
    confirm && t('Button'),
    forwardPath && t('Go-link'),
    rules.length > 0 && ruleCount(rules.length),
  ])

/** Whether it is closed to visitors, and what else limits it. */
export function States({ link }: { link: Link }) {
  const closed = whyClosed(link)
  const limits = limitsOf(link)
  return closed ? (
    <span class="chip closed clip">{closed}</span>
  ) : (
    <span class={limits ? 'chip state clip' : 'chip state active'} title={limits}>
      {limits || t('Active')}
    </span>
  )
}

/** Where there is too little room, the host gives way before the code. */
function ShortName({ link }: { link: Link }) {
  const name = shortName(link)
  const start = name.split('/').slice(0, -link.code.split('/').length).join('/')
  return (
    <>
      <span class="host clip">{start}</span>
      <span class="code clip">{name.slice(start.length)}</span>
    </>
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
  const url = scheduleOf(link.rules).current?.url ?? link.url
  const withTag = (tag: string) => asParam([...new Set([...valuesIn(params.tag), tag])])
  const details = href('link', { code, domain })
  return (
    <li class={isPicked ? 'is-picked' : undefined} data-link={link.shortUrl}>
      <input
        type="checkbox"
        aria-label={t('Select {code}', { code })}
        checked={isPicked}
        onClick={(event) => onPick(event.shiftKey)}
      />
      <div class="about">
        <div class="line">
          <a class="short" dir="ltr" href={details} aria-label={shortName(link)}>
            <ShortName link={link} />
          </a>
          <Copy text={link.shortUrl} label={t('Copy {code}', { code })} />
          {link.title && <bdi class="clip title">{link.title}</bdi>}
        </div>
        <div class="fine clip" dir="ltr" title={url}>
          {readableUrl(url)}
        </div>
      </div>
      <div class="line tags">
        {tags.slice(0, TAGS_SHOWN).map((tag) => (
          <a
            key={tag}
            class="chip clip"
            dir="auto"
            href={href('', { ...params, tag: withTag(tag), pages: '' })}
          >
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
      <div
        class="count"
        title={link.lastVisitAt ? t('Last visit {time}', { time: moment(link.lastVisitAt) }) : undefined}
      >
        {visitCount(link.visits.total)}
        <div class="fine clip" title={made}>
          {made}
        </div>
      </div>
      <Menu label={t('More for {code}', { code })} items={actionsFor(link, session)} />
    </li>
  )
}
