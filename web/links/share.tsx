import type { Link } from '../../schemas/links.js'
import { linkUrl } from '../api.js'
import { readable } from '../format.js'
import { Copy } from '../parts/display.js'

export type Shared = Pick<Link, 'code' | 'domain' | 'shortUrl'>

export const Share = ({ link }: { link: Shared }) => (
  <div class="made">
    <img
      class="qr"
      src={linkUrl(link, '/qr')}
      width={112}
      height={112}
      alt={`QR code for ${readable(link)}`}
    />
    <div class="stack grow">
      <a class="short wrap" href={link.shortUrl} target="_blank" rel="noreferrer">
        {readable(link)}
      </a>
      <div class="row">
        <Copy text={link.shortUrl} class="primary" />
        {['png', 'svg'].map((format) => (
          <a
            key={format}
            class="button"
            href={linkUrl(link, '/qr', { format, size: 1024 })}
            download={`${link.code}.${format}`}
          >
            QR as {format.toUpperCase()}
          </a>
        ))}
      </div>
    </div>
  </div>
)
