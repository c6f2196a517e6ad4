import { useState } from 'preact/hooks'
import type { Link } from '../../schemas/links.js'
import type { Miss } from '../../schemas/visits.js'
import { href } from '../address.js'
import { call, refusal } from '../api.js'
import { moment, number } from '../format.js'
import { t } from '../language.js'
import { saveAlias } from '../links/aliases.js'
import { useLoad, useSettled } from '../load.js'
import { Dialog, openDialog } from '../parts/dialog.js'
import { Await, Card } from '../parts/display.js'
import { Field, Select } from '../parts/form.js'
import { useCursors } from '../parts/paging.js'
import type { Choice } from '../parts/pickers.js'
import { ACTIONS, Table } from '../parts/table.js'
import { shortName } from '../readable.js'

const OFFERED = 50

const codeIn = (path: string) => path.slice(1).replace(/\/+$/, '')

/** Leads a missed path to the link that was meant, so that its visits count there. */
function AsAlias({ path, domain }: Miss) {
  const [typed, setTyped] = useState('')
  const search = useSettled(typed)
  const { data } = useLoad(['links', search], () =>
    call('GET /v1/links', { query: { search, all: true, limit: OFFERED, fresh: false } }),
  )
  const [chosen, setChosen] = useState<Link>()
  const links = new Map(
    [...(chosen ? [chosen] : []), ...(data?.items ?? [])].map((link) => [link.shortUrl, link]),
  )
  async function submit(): Promise<string> {
    if (!chosen) throw refusal(t('Choose…'), 'link')
    return saveAlias(chosen, { code: codeIn(path), domain }, 'link')
  }
  return (
    <Dialog title={t('Add an alias')} action={t('Save')} onSubmit={submit}>
      <p class="wrap">
        <strong dir="ltr">{(domain ?? '') + path}</strong>
      </p>
      <p>
        {t('An alias is another address of this link, with the same destination, limits and statistics.')}
      </p>
      <Field
        label={t('Search, or paste a short link')}
        name=""
        type="search"
        onInput={({ currentTarget }) => setTyped(currentTarget.value)}
      />
      <Select
        label={t('Link')}
        name="link"
        options={[
          ['', t('Choose…')],
          ...[...links].map(([shortUrl, link]): Choice => [
            shortUrl,
            [shortName(link), link.title].filter(Boolean).join(' · '),
          ]),
        ]}
        value={chosen?.shortUrl ?? ''}
        onChange={(shortUrl) => setChosen(links.get(shortUrl))}
      />
    </Dialog>
  )
}

export function MissesPage() {
  const { cursor, turner } = useCursors()
  const loaded = useLoad(['misses', cursor], () => call('GET /v1/misses', { query: { limit: 25, cursor } }))
  const row = (miss: Miss) => [
    (miss.domain ?? '') + miss.path,
    number(miss.visits),
    moment(miss.lastAt),
    <div class="row">
      <a class="button small" href={href('', { code: codeIn(miss.path), on: miss.domain })}>
        {t('Make this a link')}
      </a>
      <button class="small" onClick={() => openDialog(<AsAlias {...miss} />)}>
        {t('Add an alias')}
      </button>
    </div>,
  ]
  return (
    <Card title={t('Most-missed paths')}>
      <Await loaded={loaded}>
        {({ items, nextCursor }) => (
          <>
            <Table
              label={t('Paths with no link')}
              headings={[t('Path'), t('Visits'), t('Latest'), ACTIONS]}
              rows={items.map(row)}
              empty={t('None yet. A misprinted link shows up here, where you can rescue it.')}
            />
            {turner(nextCursor)}
          </>
        )}
      </Await>
    </Card>
  )
}
