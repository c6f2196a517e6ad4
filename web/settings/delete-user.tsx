import type { User } from '../../schemas/accounts.js'
import { call, everything, refusal } from '../api.js'
import { listed } from '../format.js'
import { t } from '../language.js'
import { useLoad } from '../load.js'
import { Dialog } from '../parts/dialog.js'
import { Await } from '../parts/display.js'
import type { Values } from '../parts/form.js'
import type { Choice } from '../parts/pickers.js'
import { UserChoice } from './user-choice.js'
import { useSharedWorkspaces } from './workspaces.js'

const NOBODY = 'nobody'

export function DeleteUser({ user: { id, userName: name } }: { user: User }) {
  const counted = useLoad(id, async () => {
    const [{ total = 0 }, trash, keys] = await Promise.all([
      call('GET /v1/links', { query: { limit: 1, count: true, fresh: false }, workspace: id }),
      call('GET /v1/trash', { query: { limit: 1 }, workspace: id }),
      everything((query) => call('GET /v1/keys', { query: { ...query, all: true }, workspace: '' })),
    ])
    const serviceKeys = keys.flatMap((key) => (key.service && key.createdBy?.id === id ? key.name : []))
    return { total, serviceKeys, hasTrash: trash.items.length > 0, leavesAny: total + trash.items.length > 0 }
  })
  const workspaces = useSharedWorkspaces().data ?? []
  const others = workspaces.map((item): Choice => {
    const hasNamesake = workspaces.some((other) => other !== item && other.name === item.name)
    const label = t('{label}: {value}', { label: t('Workspace'), value: item.name })
    return [item.id, hasNamesake ? `${label} (${item.id.slice(-6)})` : label]
  })

  async function remove(value: Values): Promise<string> {
    const heir = value('transferTo')
    if (counted.data?.leavesAny && !heir) throw refusal(t('Choose who gets their links.'), 'transferTo')
    await call('DELETE /v1/users/{id}', { id, query: { transferTo: heir === NOBODY ? null : heir } })
    return t('Deleted {name}.', { name })
  }

  return (
    <Dialog
      danger
      title={t('Delete {name}?', { name })}
      action={counted.data && t('Delete')}
      onSubmit={async (value) => (counted.data ? remove(value) : false)}
    >
      <Await loaded={counted}>
        {({ total, serviceKeys, hasTrash, leavesAny }) => (
          <>
            <p>
              {t(
                'They have {count, plural, one {# personal link} other {# personal links}}. All links that they made go on working.',
                { count: total },
              )}
            </p>
            <p>{t('Their name and emails are taken out of the history. Its entries stay.')}</p>
            {serviceKeys.length > 0 && (
              <p class="problem wrap">
                {t('They made these service keys, which go on working, and may have kept copies: {names}', {
                  names: listed(serviceKeys),
                })}
              </p>
            )}
            {hasTrash && <p>{t('They also have links in the trash, which a hand-over takes along.')}</p>}
            {leavesAny && (
              <UserChoice
                label={t('Hand them to')}
                name="transferTo"
                isOffered={(user) => user.id !== id}
                others={[...others, [NOBODY, t('Nobody: only admins can manage them')]]}
              />
            )}
          </>
        )}
      </Await>
    </Dialog>
  )
}
