import { apiUrl } from '../api.js'
import { Dialog, openDialog } from '../parts/dialog.js'
import { Copy } from '../parts/display.js'
import { shortName } from '../readable.js'
import type { Shared } from './making.js'

const qrUrl = ({ code, domain }: Shared, query = {}) =>
  apiUrl(`/v1/links/${encodeURIComponent(code)}/qr`, { ...query, domain })

export const Share = ({ link, size = 112 }: { link: Shared; size?: number }) => (
  <div class="made">
    <img class="qr" src={qrUrl(link)} width={size} height={size} alt={`QR code for ${shortName(link)}`} />
    <div class="stack grow">
      <a class="short wrap" href={link.shortUrl} target="_blank" rel="noreferrer">
        {shortName(link)}
      </a>
      <div class="row">
        <Copy text={link.shortUrl} class="primary" />
        {['png', 'svg'].map((format) => (
          <a
            key={format}
            class="button"
            href={qrUrl(link, { format, size: 1024 })}
            download={`${link.code}.${format}`}
          >
            QR as {format.toUpperCase()}
          </a>
        ))}
      </div>
    </div>
  </div>
)

export const showQr = (link: Shared): void =>
  openDialog(
    <Dialog title="QR code">
      <Share link={link} size={240} />
    </Dialog>,
  )
