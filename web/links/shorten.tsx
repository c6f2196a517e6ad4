import { useRef } from 'preact/hooks'
import { newLink } from '../editor/editor.js'
import { Copy } from '../parts/display.js'
import { Field, Form, type Values } from '../parts/form.js'
import { IconButton } from '../parts/icon.js'
import { shortName } from '../readable.js'
import { createLinks, joinPastedLines, lastMade, urlsIn } from './making.js'
import { showQr } from './qr.js'

function Made() {
  const { links = [], refused = [], isCopied } = lastMade.use() ?? {}
  const [only] = links.length === 1 ? links : []
  if (links.length === 0) return null
  return (
    <div class="made">
      <div class="grow">
        <div class="wrap">
          {links.slice(0, 10).map((link) => (
            <a key={link.shortUrl} class="short" href={link.shortUrl} target="_blank" rel="noreferrer">
              {shortName(link)}{' '}
            </a>
          ))}
          {links.length > 10 && `and ${links.length - 10} more `}
          {isCopied && <span class="soft">Copied</span>}
        </div>
        {refused.map(([url, why], index) => (
          <p key={index} class="problem wrap">
            {url}: {why}
          </p>
        ))}
      </div>
      <Copy text={links.map(({ shortUrl }) => shortUrl).join('\n')} />
      {only && (
        <button class="small" onClick={() => showQr(only)}>
          QR code
        </button>
      )}
      <IconButton name="close" label="Hide" onClick={() => lastMade.set(undefined)} />
    </div>
  )
}

/** Paste, and press Enter. */
export function Shorten() {
  const frame = useRef<HTMLElement>(null)
  const input = () => frame.current?.querySelector('input')
  async function submit(value: Values, form: HTMLFormElement): Promise<void> {
    await createLinks(urlsIn(value('url')))
    // The next URL may have been pasted meanwhile.
    if (input()?.value === value('url')) form.reset()
  }
  function openEditor(): void {
    newLink({ url: input()?.value })
    input()?.form?.reset()
  }
  return (
    <section ref={frame} class="stack snug" aria-label="Shorten">
      <Form onSubmit={submit}>
        <div class="row starts">
          <Field
            class="grow"
            hideLabel
            label="URL to shorten"
            name="url"
            placeholder="Paste a long URL, or several"
            inputMode="url"
            autocomplete="off"
            autocapitalize="none"
            spellcheck={false}
            onPaste={joinPastedLines}
          />
          <button class="primary">Shorten</button>
          <button type="button" onClick={openEditor}>
            With options
          </button>
        </div>
      </Form>
      <Made />
    </section>
  )
}
