import { Copy } from '../parts/display.js'
import { Download } from '../parts/download.js'
import { shortName } from '../readable.js'
import type { Shared } from './making.js'
import { qrUrl, showQr } from './qr.js'

export const Share = ({ link }: { link: Shared }) => (
  <div class="made">
    <img class="qr" src={qrUrl(link)} width={112} height={112} alt={`QR code for ${shortName(link)}`} />
    <div class="stack grow">
      <a class="short wrap" href={link.shortUrl} target="_blank" rel="noreferrer">
        {shortName(link)}
      </a>
      <div class="row">
        <Copy text={link.shortUrl} class="primary" />
        {(['png', 'svg'] as const).map((format) => (
          <Download
            key={format}
            class="button"
            href={qrUrl(link, { format, size: 1024 })}
            name={`${link.code}.${format}`}
          >
            QR as {format.toUpperCase()}
          </Download>
        ))}
        <button onClick={() => showQr(link)}>Style the QR code</button>
      </div>
    </div>
  </div>
)
