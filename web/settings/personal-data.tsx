import type { User } from '../../schemas/accounts.js'
import { apiUrl } from '../api.js'
import { t } from '../language.js'
import { Card } from '../parts/display.js'
import { Download } from '../parts/download.js'
import { useSession } from '../session.js'

export const DownloadData = ({ user }: { user: Pick<User, 'id'> }) => (
  <Download class="button small" href={apiUrl(`/v1/users/${user.id}/data`)}>
    {t('Download data')}
  </Download>
)

export const OwnData = () => (
  <Card title={t('Your data')}>
    <p>{t('One file with all that is kept about you: your account, sessions, keys, links and activity.')}</p>
    <div class="row">
      <DownloadData user={useSession().user} />
    </div>
  </Card>
)
