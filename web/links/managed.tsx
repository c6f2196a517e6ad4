import type { Link } from '../../schemas/links.js'
import { t } from '../language.js'

export const Managed = ({ link: { managedBy: name } }: { link: Link }) =>
  name === null ? null : (
    <p class="notice-box wrap">
      {t('The file “{name}” manages this link. Its next sync will undo an edit, so make changes there.', {
        name,
      })}
    </p>
  )
