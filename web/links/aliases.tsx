// A link's other addresses.
import { useState } from 'preact/hooks'
import type { Link, LinkChange } from '../../schemas/links.js'
import { ApiError, asApiError, call } from '../api.js'
import { Address, useCodeCheck } from '../editor/address.js'
import { readLink } from '../editor/stored.js'
import { moment } from '../format.js'
import { t } from '../language.js'
import { useLoad } from '../load.js'
import { Copy } from '../parts/copy.js'
import { Dialog, openDialog } from '../parts/dialog.js'
import { Await, Card } from '../parts/display.js'
import { Menu } from '../parts/menu.js'
import { act } from '../parts/toast.js'
import { shortName } from '../readable.js'
import { mayChange, useSession } from '../session.js'
import type { Shared } from './making.js'
import { showQr } from './qr.js'

type Alias = Link['aliases'][number]

/** Starts from the link as it is now, so that it undoes nobody else's alias. */
async function change(link: Link, plan: (now: Link) => LinkChange): Promise<void> {
  const { data, etag } = await readLink(link)
  const query = { domain: data.domain, fresh: false }
  await call('PATCH /v1/links/{code}', { code: data.code, query, body: plan(data), ifMatch: etag })
}

function withShortUrl(alias: Alias, baseUrl: string): Shared {
  const { protocol, host, pathname } = new URL(baseUrl)
  const path = alias.code.split('/').map(encodeURIComponent).join('/').replaceAll('%40', '@')
  return { ...alias, shortUrl: `${protocol}//${alias.domain ?? host}${pathname.replace(/\/$/, '')}/${path}` }
}

/** Gives what to confirm it with. A refusal is shown at the form's `field`. */
export async function saveAlias(
  link: Link,
  alias: Pick<Alias, 'code' | 'domain'>,
  field: string,
): Promise<string> {
  await change(link, ({ aliases }) => ({ aliases: [...aliases, alias] })).catch((failure) => {
    const { body } = asApiError(failure)
    const errors = body.errors?.map((error) => ({ ...error, field }))
    throw errors ? new ApiError({ ...body, errors }) : failure
  })
  return t('Saved {name}.', { name: shortName(link) })
}

function AddAlias({ link }: { link: Link }) {
  const [draft, setDraft] = useState({
    code: '',
    domain: new URL(link.shortUrl).host,
    workspace: link.workspace ?? '',
  })
  const check = useCodeCheck(draft)
  const submit = () => saveAlias(link, { code: draft.code.trim(), domain: draft.domain }, 'code')
  return (
    <Dialog title={t('Add an alias')} action={t('Save')} onSubmit={submit}>
      <p>
        {t('An alias is another address of this link, with the same destination, limits and statistics.')}
      </p>
      <Address draft={draft} set={(part) => setDraft({ ...draft, ...part })} check={check} isRequired />
    </Dialog>
  )
}

export const addAlias = (link: Link): void => openDialog(<AddAlias link={link} />)

function RemoveAlias({ link, alias }: { link: Link; alias: Shared }) {
  const query = { domain: link.domain, address: `${alias.domain ?? ''}/${alias.code}`, limit: 1 }
  const loaded = useLoad(query, () => call('GET /v1/links/{code}/visits', { code: link.code, query }))
  const name = shortName(alias)
  const isOther = ({ code, domain }: Alias) => code !== alias.code || domain !== alias.domain
  async function submit(): Promise<string> {
    await change(link, ({ aliases }) => ({ aliases: aliases.filter(isOther) }))
    return t('Removed {name}.', { name })
  }
  return (
    <Dialog danger title={t('Remove {name}?', { name })} action={t('Remove')} onSubmit={submit}>
      <Await loaded={loaded}>
        {({ items: [last] }) => (
          <p>
            <strong>
              {last
                ? t('It was last used on {time}.', { time: moment(last.at) })
                : t('No visit by this address is on record.')}
            </strong>
          </p>
        )}
      </Await>
      <p>{t('Wherever it is printed, it stops working, and anyone may then take it.')}</p>
    </Dialog>
  )
}

export function Aliases({ link }: { link: Link }) {
  const session = useSession()
  const may = mayChange(session, link)
  if (link.aliases.length === 0) return null
  const makeMain = ({ code, domain }: Alias) =>
    act(link.shortUrl, () =>
      change(link, () => ({ code, domain })).then(() => t('Saved {name}.', { name: shortName(link) })),
    )
  const adding = may && (
    <button class="small" onClick={() => addAlias(link)}>
      {t('Add an alias')}
    </button>
  )
  return (
    <Card title={t('Aliases')} tools={adding}>
      {link.aliases
        .map((alias) => withShortUrl(alias, session.setup.baseUrl))
        .map((alias) => (
          <div key={alias.shortUrl} class="row single">
            <a class="grow wrap" dir="ltr" href={alias.shortUrl} target="_blank" rel="noreferrer">
              {shortName(alias)}
            </a>
            <Copy text={alias.shortUrl} />
            <Menu
              label={t('More for {code}', { code: alias.code })}
              items={{
                [t('QR code')]: () => showQr(alias),
                [t('Make it the main address')]: may && (() => makeMain(alias)),
                [t('Remove')]: may && (() => openDialog(<RemoveAlias link={link} alias={alias} />)),
              }}
            />
          </div>
        ))}
    </Card>
  )
}
