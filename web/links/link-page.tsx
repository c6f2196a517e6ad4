import { useEffect, useRef } from 'preact/hooks'
import type { Link } from '../../schemas/links.js'
import { changeParams, href, type PageProps } from '../address.js'
import { at, exchange } from '../api.js'
import { editLink } from '../editor/editor.js'
import { abridged, day, dotted, moment, visitCount } from '../format.js'
import { LinkHistory } from '../history/link-history.js'
import { t } from '../language.js'
import { useLoad } from '../load.js'
import { Copy } from '../parts/copy.js'
import { Await } from '../parts/display.js'
import { Download } from '../parts/download.js'
import { Icon } from '../parts/icon.js'
import { Menu } from '../parts/menu.js'
import { StaleHint } from '../parts/stale-hint.js'
import { shortName } from '../readable.js'
import { mayChange, useSession } from '../session.js'
import { Report } from '../stats/report.js'
import { actionsFor } from './actions.js'
import { addAlias, Aliases } from './aliases.js'
import { Health } from './health.js'
import { LeadsTo } from './leads-to.js'
import { Managed } from './managed.js'
import { lastList } from './place.js'
import { qrUrl, showQr } from './qr.js'
import { States } from './row.js'
import { WhyBlocked } from './why-blocked.js'

function About({ link }: { link: Link }) {
  const session = useSession()
  const made = { day: day(link.createdAt), name: link.createdBy?.userName ?? '' }
  return (
    <div class="card about-link">
      <div class="stack snug">
        <div class="row">
          <a class="short wrap" dir="ltr" href={link.shortUrl} target="_blank" rel="noreferrer">
            {shortName(link)}
          </a>
          <States link={link} />
        </div>
        {link.blocked ? (
          <div class="soft wrap" dir="ltr">
            {abridged(link.url)}
          </div>
        ) : (
          <LeadsTo link={link} />
        )}
        {link.notes && (
          <p class="notes wrap" dir="auto">
            {link.notes}
          </p>
        )}
        <p class="fine">
          {dotted([
            visitCount(link.visits.total),
            link.lastVisitAt && t('Last visit {time}', { time: moment(link.lastVisitAt) }),
            link.createdBy ? t('Made on {day} by {name}', made) : t('Made on {day}', made),
          ])}
        </p>
        <StaleHint totals={link.visits.stale} />
        {link.blocked && (
          <div class="problem stack snug">
            <p>
              {t('An admin has blocked this link. Visitors get a warning, and only an admin can change it.')}
            </p>
            <WhyBlocked link={link} />
          </div>
        )}
        <Managed link={link} />
        <Health link={link} />
        <div class="row">
          <Copy text={link.shortUrl} class="primary" />
          {mayChange(session, link) && <button onClick={() => editLink(link)}>{t('Edit')}</button>}
          <button onClick={() => showQr(link)}>{t('QR code')}</button>
          <Menu
            label={t('More')}
            items={{
              [t('Add an alias')]: mayChange(session, link) && (() => addAlias(link)),
              ...actionsFor(link, session),
              [t('Edit')]: false,
              [t('QR code')]: false,
            }}
          />
        </div>
      </div>
      <div class="stack snug quick-qr">
        <img
          class="qr"
          src={qrUrl(link)}
          width={112}
          height={112}
          alt={t('QR code for {link}', { link: shortName(link) })}
        />
        <div class="row">
          {(['png', 'svg'] as const).map((format) => (
            <Download
              key={format}
              class="button small"
              aria-label={t('Download {format}', { format: format.toUpperCase() })}
              href={qrUrl(link, { format, size: 1024 })}
              name={`${link.code}.${format}`}
            >
              {format.toUpperCase()}
            </Download>
          ))}
        </div>
      </div>
    </div>
  )
}

export function LinkPage({ params }: PageProps) {
  const address = { code: params.code ?? '', domain: params.domain }
  const loaded = useLoad(address, () => exchange('GET /v1/links/{code}', at(address)), true)
  const link = loaded.data?.data
  const wasShown = useRef(false)
  wasShown.current ||= link !== undefined
  const { hasTrash } = useSession()
  // An alias could be removed while the page is open.
  useEffect(() => {
    if (link && link.aliases.length > 0) changeParams({ code: link.code, domain: link.domain }, true)
  }, [link?.shortUrl])
  return (
    <>
      <div class="row single heading">
        <a class="button bare" href={lastList() || href('')} aria-label={t('Back to the links')}>
          <Icon name="back" />
        </a>
        <h1 class="clip" dir="auto">
          {link?.title ?? (address.code || t('Link'))}
        </h1>
      </div>
      {loaded.error?.body.statusCode === 404 ? (
        <p class="empty" role="alert">
          <strong>
            {wasShown.current
              ? t('This link has been deleted or moved.')
              : t('There is no such link in your workspaces.')}
          </strong>
          {hasTrash && <a href={href('trash', { search: address.code })}>{t('Look for it in the trash')}</a>}
        </p>
      ) : (
        <Await loaded={loaded}>
          {({ data, etag }) => (
            <>
              <About link={data} />
              <Aliases link={data} />
              <Report params={params} subject={address} link={data} />
              <LinkHistory link={data} etag={etag} />
            </>
          )}
        </Await>
      )}
    </>
  )
}
