import type { Failures } from '../../schemas/history.js'
import { dotted, moment } from '../format.js'
import { t } from '../language.js'

const CAUSES: Record<Failures['cause'], string> = {
  password: t('Password'),
  'second-factor': t('One-time code'),
  passkey: t('Passkey'),
}

const ACCOUNTS = { unknown: t('Unknown account'), various: t('Various accounts') }

export function FailedSignIns({ name, failures }: { name: string; failures: Failures }) {
  const { account, cause, count, network, lastAt } = failures
  const times = count > 1 && t('{count, number} times, until {time}', { count, time: moment(lastAt) })
  return (
    <>
      <bdi>{account === 'named' ? name : ACCOUNTS[account]}</bdi>
      <div class="fine">{dotted([CAUSES[cause], network, times])}</div>
    </>
  )
}
