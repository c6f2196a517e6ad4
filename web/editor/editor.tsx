// The one editor, for creating a link and for changing one.
import { useState } from 'preact/hooks'
import type { Changes } from '../../schemas/history.js'
import type { Link, LinkAddress } from '../../schemas/links.js'
import { asApiError, call } from '../api.js'
import { abridged, listed } from '../format.js'
import { ChangeList } from '../history/changes.js'
import { t } from '../language.js'
import { createLinks } from '../links/making.js'
import { Managed } from '../links/managed.js'
import { Dialog, openDialog } from '../parts/dialog.js'
import { changedFrom, Select } from '../parts/form.js'
import { act } from '../parts/toast.js'
import { readableUrl, shortName } from '../readable.js'
import { useSession, workspaceName, writableWorkspaces } from '../session.js'
import { Address, useCodeCheck } from './address.js'
import { Campaign } from './campaign.js'
import { CardFields } from './card.js'
import { type Draft, type DraftProps, type Fields, fieldsOf, rebased } from './draft.js'
import { Behaviour, Labels, Limits, Notes } from './fields.js'
import { LABELS } from './link-fields.js'
import { Previews } from './previews.js'
import { Rules } from './rules.js'
import { CHANGE_ON_A_DATE, savingScheduled, ScheduleFields } from './schedule-fields.js'
import { scheduleOf } from './schedule.js'
import { ChangedMeanwhile, readLink, type Stored } from './stored.js'
import { UrlsField, urlsIn } from './urls-field.js'

interface Conflict {
  theirs: Changes
  clashes: (keyof Fields)[]
}

function ConflictNotice({ theirs, clashes }: Conflict) {
  const replaced = clashes.filter((name) => name !== 'rules').map((name) => LABELS[name])
  return (
    <ChangedMeanwhile title={t('This link was changed meanwhile, so nothing is saved yet.')}>
      <ChangeList changes={theirs} />
      {clashes.includes('rules') && (
        <span>{t('You both changed the rules. Theirs are now among yours: check their order.')}</span>
      )}
      {replaced.length > 0 && (
        <span>{t('Saving replaces their change with yours in: {fields}', { fields: listed(replaced) })}</span>
      )}
      <span>{t('What you typed is kept. Check it, and save again.')}</span>
    </ChangedMeanwhile>
  )
}

function Destination({ draft, set }: DraftProps) {
  const { current } = scheduleOf(draft.rules)
  const instead = current?.url && abridged(readableUrl(current.url))
  const { scheduled } = draft
  return (
    <div class="stack snug">
      <UrlsField
        label={LABELS.url}
        name="url"
        hint={instead ? t('A rule now sends everyone to {url} instead.', { url: instead }) : undefined}
        value={draft.url}
        onChange={(url) => set({ url })}
      />
      {scheduled && (
        <ScheduleFields
          scheduled={scheduled}
          mainUrl={draft.url}
          onChange={(next) => set({ scheduled: next })}
        />
      )}
      <div>
        <button
          type="button"
          class="text"
          onClick={() => set({ scheduled: scheduled ? undefined : { at: null, url: '' } })}
        >
          {scheduled ? t('Keep the destination') : CHANGE_ON_A_DATE}
        </button>
      </div>
    </div>
  )
}

interface Props {
  start: Partial<Draft>
  stored?: Stored
  /** What it starts with is nowhere else, so closing it asks first. */
  isOnlyCopy?: boolean
  onCreated?: () => void
}

function Editor({ start, stored: opened, isOnlyCopy, onCreated }: Props) {
  const session = useSession()
  const [stored, setStored] = useState(opened)
  const link = stored?.data
  const seen = fieldsOf(link)
  const home = link ? (link.workspace ?? '') : session.workspace.id
  const address = { code: link?.code ?? '', domain: link ? new URL(link.shortUrl).host : '' }
  const [first] = useState<Draft>({ ...seen, ...address, workspace: home, ...start })
  const [draft, setDraft] = useState(first)
  const [conflict, setConflict] = useState<Conflict>()
  const set = (change: Partial<Draft>) => setDraft((last) => ({ ...last, ...change }))
  const props = { draft, set }
  const check = useCodeCheck(draft, link)
  const { code, domain, workspace, scheduled, ...fields } = draft
  const urls = link ? [draft.url] : urlsIn(draft.url)
  const kept = draft.rules.map((rule) => JSON.stringify(rule))
  const restartsSplit =
    link?.trackConversions && link.rules.some((rule) => rule.split && !kept.includes(JSON.stringify(rule)))
  const places = new Map(writableWorkspaces(session))
  if (!places.has(home))
    places.set(
      home,
      home === session.workspace.id ? workspaceName(session.workspace, session.user) : t('another workspace'),
    )

  /** Whether the link is as the user wants it already, as after a reply that was lost. */
  async function takeInTheirs(link: Link, wanted: object): Promise<boolean> {
    const now = await readLink(link)
    if (Object.keys(changedFrom(now.data, wanted)).length === 0) return true
    const { draft: merged, clashes } = rebased(draft, seen, fieldsOf(now.data))
    const differing = Object.entries(changedFrom(seen, fieldsOf(now.data)))
    const theirs = Object.fromEntries(
      differing.map(([name, to]) => [name, { from: seen[name as keyof Fields], to }]),
    )
    setConflict({ theirs, clashes })
    const newAddress = { code: now.data.code, domain: new URL(now.data.shortUrl).host }
    setDraft({
      ...merged,
      ...newAddress,
      ...changedFrom(address, { code, domain }),
      workspace: workspace === home ? (now.data.workspace ?? '') : workspace,
    })
    setStored(now)
    return false
  }

  async function save({ data: link, etag }: Stored, wanted: typeof fields): Promise<string | false> {
    const renamed = changedFrom(address, { code: code.trim(), domain })
    const body = { ...changedFrom(seen, wanted), ...renamed, ...(workspace !== home && { workspace }) }
    try {
      const query = { domain: link.domain, fresh: false }
      await call('PATCH /v1/links/{code}', { code: link.code, query, body, ifMatch: etag })
    } catch (failure) {
      if (asApiError(failure).body.code !== 'changed') throw failure
      if (!(await takeInTheirs(link, body))) return false
    }
    return t('Saved {name}.', { name: shortName(link) })
  }

  async function create(wanted: typeof fields): Promise<void> {
    const given = {
      ...changedFrom(seen, wanted),
      code: code.trim() || undefined,
      domain: domain || undefined,
    }
    await createLinks(
      urls,
      given,
      workspace === home ? undefined : { id: workspace, name: places.get(workspace) ?? '' },
    )
    onCreated?.()
  }

  const submit = () =>
    savingScheduled<unknown>(draft.rules, scheduled, (rules) =>
      stored ? save(stored, { ...fields, rules }) : create({ ...fields, rules }),
    )

  return (
    <Dialog
      wide
      title={link ? t('Edit {name}', { name: shortName(link) }) : t('New link')}
      action={
        link
          ? t('Save')
          : t('{count, plural, =0 {Create link} =1 {Create link} other {Create # links}}', {
              count: urls.length,
            })
      }
      hasChanges={isOnlyCopy || Object.keys(changedFrom(first, draft)).length > 0}
      onSubmit={submit}
    >
      {conflict && <ConflictNotice key={stored?.etag} {...conflict} />}
      {link && <Managed link={link} />}
      {restartsSplit && (
        <p class="notice-box" role="status">
          {t('Saving changes a split, so its result starts afresh. The present one cannot be brought back.')}
        </p>
      )}
      <div key={`fields ${stored?.etag}`} class="editor">
        <div class="stack">
          <Destination {...props} />
          <Address {...props} check={check} link={link} hasCode={urls.length < 2 || code !== ''} />
          <Labels {...props} />
          {places.size > 1 && (
            <Select
              label={t('Workspace')}
              name="workspace"
              options={[...places]}
              value={workspace}
              onChange={(id) => set({ workspace: id })}
            />
          )}
          <div>
            <Campaign {...props} urls={urls} />
            <Limits {...props} hasPassword={link?.hasPassword} />
            <Rules {...props} url={urls[0] ?? ''} link={link} />
            <CardFields {...props} />
            <Behaviour {...props} />
            <Notes {...props} />
          </div>
        </div>
        <Previews draft={draft} link={link} isCodeFree={check.data?.free === true} />
      </div>
    </Dialog>
  )
}

export const newLink = (start: Partial<Draft> = {}, options: Omit<Props, 'start'> = {}): void =>
  openDialog(<Editor start={start} {...options} />)

/** Reads the link anew, since the list may be old. */
export const editLink = (link: LinkAddress): void =>
  act('edit', async () => openDialog(<Editor start={{}} stored={await readLink(link)} />))

/** A password cannot be read back, so the copy of a link that has one starts disabled. */
export const duplicateLink = (link: Link): void =>
  newLink({
    ...fieldsOf(link),
    domain: new URL(link.shortUrl).host,
    externalId: null,
    disabled: link.disabled || link.hasPassword,
  })
