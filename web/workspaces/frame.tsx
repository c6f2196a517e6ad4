import type { ComponentChildren } from 'preact'
import { useEffect, useRef } from 'preact/hooks'
import type { Setup } from '../../schemas/accounts.js'
import { changeParams, enterWorkspace, href } from '../address.js'
import { call, everything, WORKSPACE } from '../api.js'
import { t } from '../language.js'
import { useLoad } from '../load.js'
import { Await, Notice } from '../parts/display.js'
import { lazy } from '../parts/lazy.js'
import { showToast } from '../parts/toast.js'
import { SessionContext } from '../session.js'
import { rememberWorkspace, wasRemembered } from './last.js'
import { ROLES } from './roles.js'

const AddFactorFirst = lazy(() => import('../settings-pages.js'), 'AddFactorFirst')

async function load() {
  const [user, workspaces] = await Promise.all([
    call('GET /v1/me', {}),
    everything((query) => call('GET /v1/workspaces', { query, workspace: '' })),
  ])
  // Where personal workspaces are off, an empty one is not listed.
  if (!WORKSPACE && workspaces[0]?.personal === false) enterWorkspace(workspaces[0].id)
  const listed = workspaces.find(({ id, personal }) => (WORKSPACE ? id === WORKSPACE : personal))
  // An admin may look into one that they are not in.
  const [workspace] = listed ? [listed] : (await call('GET /v1/workspaces', {})).items
  if (listed) rememberWorkspace(user, WORKSPACE)
  return workspace && { user, workspace, workspaces }
}

type Found = Awaited<ReturnType<typeof load>>

function newsOf(before: Found, now: Found): string | undefined {
  if (!before || !now) return undefined
  if (before.user.role !== now.user.role)
    return now.user.role === 'admin' ? t('You are an admin now.') : t('You are no longer an admin.')
  if (before.workspace.role === now.workspace.role) return undefined
  return t('Your role in this workspace has changed. {role}', { role: ROLES[now.workspace.role] })
}

/** Finds the workspace that the address names, and the user's role there. It says so when that changes. */
export function InWorkspace({ setup, children }: { setup: Setup; children: ComponentChildren }) {
  const { data, error } = useLoad('workspaces', load, true)
  // A refresh that fails must not take an open form away.
  const last = useRef(data)
  const news = newsOf(last.current, data)
  last.current = data ?? last.current
  const isShut = useRef(false)
  if (data ?? error) isShut.current = error?.body.statusCode === 404 || error?.body.statusCode === 400
  const lacksFactor = useRef(false)
  if (data ?? error) lacksFactor.current = error?.body.code === 'second-factor-missing'

  useEffect(() => {
    if (news) showToast({ text: news, stays: true })
  }, [data])
  useEffect(() => {
    if (isShut.current && wasRemembered()) changeParams({ w: '' }, true)
  }, [error])

  if (lacksFactor.current) return <AddFactorFirst setup={setup} />
  if (isShut.current)
    return wasRemembered() ? null : (
      <Notice title={t('This workspace is not open to you')}>
        <p role="alert">
          {last.current
            ? t('You are no longer a member of “{name}”, or it has been deleted.', {
                name: last.current.workspace.name,
              })
            : t('You are not a member of this workspace, or it has been deleted.')}{' '}
          {t('One of its owners can invite you.')}
        </p>
        <a class="button primary" href={href('', { w: '' })}>
          {t('Go to your own links')}
        </a>
      </Notice>
    )
  return (
    <Await loaded={{ data: last.current, error }}>
      {(found) => {
        const isAdmin = found.user.role === 'admin'
        const canEdit = isAdmin || found.workspace.role !== 'viewer'
        return (
          <SessionContext.Provider
            value={{ ...found, setup, isAdmin, canEdit, hasTrash: setup.trashDays > 0 }}
          >
            {children}
          </SessionContext.Provider>
        )
      }}
    </Await>
  )
}
