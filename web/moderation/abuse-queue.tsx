import { useState } from 'preact/hooks'
import type { AbuseCategory, AbuseDecision, AbuseState, ReportedLink } from '../../schemas/moderation.js'
import { href } from '../address.js'
import { call } from '../api.js'
import { abridged, dotted, moment } from '../format.js'
import { t } from '../language.js'
import { askToBlock } from '../links/block.js'
import { WhyBlocked } from '../links/why-blocked.js'
import { useLoad } from '../load.js'
import { Ask } from '../parts/dialog.js'
import { Await, Card } from '../parts/display.js'
import { Select } from '../parts/form.js'
import { useCursors } from '../parts/paging.js'
import { act } from '../parts/toast.js'
import { shortName } from '../readable.js'

const PAGE_SIZE = 20
const REPORTS_UNFOLDED = 2

const STATES: Record<AbuseState, string> = {
  open: t('Undecided'),
  blocked: t('Blocked'),
  dismissed: t('Dismissed'),
}
const CATEGORIES: Record<AbuseCategory, string> = {
  phishing: t('Phishing or fraud'),
  malware: t('Harmful software'),
  spam: t('Spam'),
  other: t('Something else'),
}

const decide = (body: AbuseDecision) => call('PATCH /v1/abuse-reports', { body })

/** The entries come with the latest first. */
async function dismiss(entries: ReportedLink[]): Promise<string> {
  const ids = entries.map(({ id }) => id)
  const { items } = await decide({ ids, state: 'dismissed', seenUntil: entries[0]?.lastAt })
  return items.some(({ state }) => state !== 'dismissed')
    ? t('A new report has come in. Read it first.')
    : t('The reports are dismissed.')
}

const report = ({ at, category, text }: ReportedLink['reports'][number]) => (
  <div class="notes wrap" tabIndex={text ? 0 : undefined}>
    <div class="fine">{dotted([CATEGORIES[category], moment(at)])}</div>
    <div dir="auto">{text}</div>
  </div>
)

/** The destination is text and no link, since it may be harmful. */
function Entry({ entry }: { entry: ReportedLink }) {
  const { id, state, link, count, reports } = entry
  const name = shortName(link)
  const page = link.deleted
    ? href('trash', { search: link.code, all: 'true' })
    : href('link', { code: link.code, domain: link.domain })
  return (
    <div class="reported stack snug" role="group" aria-label={name}>
      <div class="row starts">
        <div class="grow wrap">
          <a href={page}>{name}</a>{' '}
          <span class="chip">{t('{count, plural, one {# report} other {# reports}}', { count })}</span>{' '}
          {link.deleted && <span class="chip closed">{t('Deleted')}</span>}
          <div class="fine">
            <div dir="ltr">{abridged(link.url)}</div>
            <WhyBlocked link={link} />
          </div>
        </div>
        <div class="row">
          {(state !== 'blocked' || !link.blocked) && (
            <button
              class="small danger"
              onClick={() =>
                askToBlock(name, (blockedReason) => decide({ ids: [id], state: 'blocked', blockedReason }))
              }
            >
              {t('Block')}
            </button>
          )}
          {state === 'open' && (
            <button class="small" onClick={() => act(id, () => dismiss([entry]))}>
              {t('Dismiss the reports')}
            </button>
          )}
        </div>
      </div>
      {reports.slice(0, REPORTS_UNFOLDED).map(report)}
      {reports.length > REPORTS_UNFOLDED && (
        <details>
          <summary>{t('More')}</summary>
          <div class="stack snug">{reports.slice(REPORTS_UNFOLDED).map(report)}</div>
        </details>
      )}
    </div>
  )
}

function Entries({ state }: { state: AbuseState }) {
  const { cursor, turner } = useCursors()
  const query = { state, cursor, limit: PAGE_SIZE }
  const loaded = useLoad(query, () => call('GET /v1/abuse-reports', { query }))
  return (
    <Await loaded={loaded}>
      {({ items, nextCursor }) => (
        <>
          {items.length === 0 && <p class="soft">{t('There are none.')}</p>}
          {items.map((entry) => (
            <Entry key={entry.id} entry={entry} />
          ))}
          {state === 'open' && items.length > 1 && (
            <div class="row">
              <Ask
                label={t('Dismiss all on this page')}
                title={t('Dismiss all on this page')}
                action={t('Dismiss the reports')}
                onSubmit={() => dismiss(items)}
              />
            </div>
          )}
          {turner(nextCursor)}
        </>
      )}
    </Await>
  )
}

export function AbuseQueue() {
  const [state, setState] = useState<AbuseState>('open')
  const choice = (
    <Select
      hideLabel
      class="filter"
      label={t('State')}
      name="state"
      value={state}
      options={Object.entries(STATES)}
      onChange={(chosen) => setState(chosen as AbuseState)}
    />
  )
  return (
    <Card title={t('Reported links')} tools={choice}>
      <Entries key={state} state={state} />
    </Card>
  )
}
