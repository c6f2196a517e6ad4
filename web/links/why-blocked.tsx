import type { Link } from '../../schemas/links.js'
import { t } from '../language.js'

/** Hosts are shown as they are stored, so that a look-alike stands out. */
export function WhyBlocked({ link }: { link: Pick<Link, 'blockCauses' | 'blockedReason'> }) {
  if (!link.blockCauses) return null
  const { byAdmin } = link.blockCauses
  const hosts = link.blockCauses.hosts.join(', ')
  const written = link.blockedReason === hosts ? null : link.blockedReason
  return (
    <div class="wrap">
      {byAdmin && (
        <div>
          {written
            ? t('{label}: {value}', { label: t('Blocked by an admin'), value: '' })
            : t('Blocked by an admin')}
          <bdi>{written}</bdi>
        </div>
      )}
      {hosts && <div>{t('{label}: {value}', { label: t('Blocked host'), value: hosts })}</div>}
    </div>
  )
}
