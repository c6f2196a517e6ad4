import { useState } from 'preact/hooks'
import type { Link } from '../../schemas/links.js'
import { at, call } from '../api.js'
import { moment } from '../format.js'
import { act } from '../parts/toast.js'
import { mayChange, useSession } from '../session.js'

const STATES = {
  ok: 'Its destinations work',
  broken: 'A destination is broken',
  unknown: 'It is unclear whether its destinations work',
}

export function Health({ link }: { link: Link }) {
  const session = useSession()
  const [isChecking, setChecking] = useState(false)
  const { health } = link
  if (!session.setup.checks) return null
  if (link.hasPassword || link.maxVisits || link.confirm)
    return <p class="fine">Its destination is not checked, since it may work only once.</p>
  const check = () =>
    act('check', async () => {
      setChecking(true)
      await call('POST /v1/links/{code}/check', at(link)).finally(() => setChecking(false))
      return 'Checked.'
    })
  return (
    <div class="row">
      <span class={health?.state === 'broken' ? 'problem' : 'fine'}>
        {health
          ? `${STATES[health.state]} (${health.status ?? 'no answer'}), as of ${moment(health.checkedAt)}.`
          : 'Its destination has not been checked yet.'}
      </span>
      {mayChange(session, link) && (
        <button class="small" aria-disabled={isChecking} onClick={check}>
          {isChecking ? 'Checking…' : 'Check now'}
        </button>
      )}
    </div>
  )
}
