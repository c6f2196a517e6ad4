import { useRef } from 'preact/hooks'
import { scanWarning } from '../../schemas/contrast.js'
import type { QrStyle } from '../../schemas/qr.js'
import { ApiError, apiUrl, call } from '../api.js'
import { counted } from '../format.js'
import { useLoad, useSettled } from '../load.js'
import { Dialog, openDialog } from '../parts/dialog.js'
import { Download } from '../parts/download.js'
import { Check, Field, Select } from '../parts/form.js'
import { shortName } from '../readable.js'
import { createStore } from '../store.js'
import type { Shared } from './making.js'

const MAX_IN_A_ZIP = 10_000
const LEVELS = [
  ['L', 'Low'],
  ['M', 'Medium'],
  ['Q', 'High'],
  ['H', 'Highest'],
] as const

/** The next code starts in the same style. */
const chosen = createStore<QrStyle>({ color: '#000000', background: '#ffffff', margin: 4 })

export const qrUrl = ({ code, domain }: Shared, style: QrStyle = {}): string =>
  apiUrl(`/v1/links/${encodeURIComponent(code)}/qr`, { ...style, domain })

/** An image does not say why it failed, so the link is asked for: that renews a sign-in, or names the cause. */
async function drawn(link: Shared, src: string): Promise<string> {
  const load = () => Object.assign(new Image(), { src }).decode()
  await load().catch(async () => {
    await call('GET /v1/links/{code}', { code: link.code, query: { domain: link.domain, fresh: false } })
    await load().catch(() =>
      Promise.reject(
        new ApiError({ message: 'It cannot be drawn. Try a lower error correction and no logo.' }),
      ),
    )
  })
  return src
}

/** With `many`, the link is the sample for a ZIP. */
export function QrDialog({ link, many }: { link: Shared; many?: { query: object; count?: number } }) {
  const picked = chosen.use()
  const style = picked.logo ? { ...picked, level: undefined } : picked
  const set = (change: QrStyle) => chosen.set({ ...picked, ...change })
  const source = useSettled(qrUrl(link, style), 150)
  const { data, error } = useLoad(source, () => drawn(link, source))
  const shown = useRef<string>(undefined)
  shown.current = data ?? shown.current
  const isTooMany = (many?.count ?? 0) > MAX_IN_A_ZIP
  const warning = isTooMany
    ? 'A ZIP can have 10,000 codes: select fewer.'
    : (error?.message ?? scanWarning(style))
  const download = (format: 'svg' | 'png') => ({ ...style, format, size: 1024 })
  return (
    <Dialog
      title={
        many
          ? `QR codes for ${many.count === undefined ? 'all that match' : counted(many.count, 'link')}`
          : `QR code for ${shortName(link)}`
      }
    >
      <div class="qr-preview" aria-busy={data !== qrUrl(link, style)}>
        {shown.current && !error && (
          <img
            class="qr"
            src={shown.current}
            width={220}
            height={220}
            alt={`QR code for ${shortName(link)}`}
          />
        )}
      </div>
      <p class="problem" role="status" hidden={!warning}>
        {warning}
      </p>
      <div class="columns tight">
        <Field
          label="Colour"
          name="color"
          type="color"
          value={style.color}
          onInput={({ currentTarget }) => set({ color: currentTarget.value })}
        />
        <Field
          label="Background"
          name="background"
          type="color"
          value={style.background}
          onInput={({ currentTarget }) => set({ background: currentTarget.value })}
        />
        <Select
          label="Margin"
          name="margin"
          value={String(style.margin)}
          options={['0', '1', '2', '4', '8'].map((modules) => [modules, modules])}
          onChange={(margin) => set({ margin: Number(margin) })}
        />
        {!style.logo && (
          <Select
            label="Error correction"
            name="level"
            value={style.level ?? 'M'}
            options={[...LEVELS]}
            onChange={(level) => set({ level: level as QrStyle['level'] })}
          />
        )}
      </div>
      <div>
        <Check
          label="Logo in the middle"
          checked={style.logo ?? false}
          onChange={() => set({ logo: !style.logo })}
        />
        <Check
          label="Count scans as their own channel"
          checked={style.track ?? false}
          onChange={() => set({ track: !style.track })}
        />
      </div>
      <div class="row" hidden={isTooMany || (!many && error !== undefined)}>
        {(['svg', 'png'] as const).map((format) => (
          <Download
            key={format}
            class="button primary"
            href={
              many ? apiUrl('/v1/qr', { ...many.query, ...download(format) }) : qrUrl(link, download(format))
            }
            name={many ? 'qr-codes.zip' : `${link.code}.${format}`}
          >
            Download {format.toUpperCase()}
          </Download>
        ))}
      </div>
    </Dialog>
  )
}

export const showQr = (link: Shared): void => openDialog(<QrDialog link={link} />)
