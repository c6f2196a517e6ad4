import { randomBytes } from 'node:crypto'
import { markup, page } from '../../plugins/platform/pages.js'
import type { Card } from '../../schemas/links.js'

const passField = () =>
  markup`<input type="hidden" name="pass" value="${randomBytes(16).toString('base64url')}">`

export const passwordPage = (action: string, wrong: boolean): string =>
  page(
    'This link has a password',
    markup`<p>Enter the password that came with it.</p>
<form method="post" action="${action}">
${passField()}
<label for="password">Password</label>
<input id="password" name="password" type="password" autocomplete="off" required autofocus>
${wrong ? markup`<p class="problem" role="alert">That password is wrong. Try again.</p>` : ''}
<button class="primary">Open the link</button>
</form>`,
  )

export const withheldPage = (link: string): string =>
  page(
    'A private link',
    markup`<p>Where it leads is shown only by opening it, which may need a password or use up one of its visits.</p>
<a class="button primary" rel="nofollow" href="${link}">Open the link</a>`,
  )

export const previewPage = (link: string, destination: string, varies: boolean): string =>
  page(
    'Where this link leads',
    markup`<p><strong>${new URL(destination).host}</strong><br><span class="soft">${destination}</span></p>
${varies ? markup`<p>Some visitors are sent elsewhere, depending on such things as their device or country.</p>` : ''}
<a class="button primary" rel="nofollow" href="${link}">Open the link</a>`,
  )

export const confirmPage = (action: string): string =>
  page(
    'Open this link?',
    markup`<p>It may work only once, so it opens only when you press the button.</p>
<form method="post" action="${action}">
${passField()}
<button class="primary">Open the link</button>
</form>`,
  )

/** It never says where the link leads. */
export function cardPage({ title, description, image }: Card, shortUrl: string): string {
  const properties = Object.entries({ type: 'website', url: shortUrl, title, description, image })
  const head = markup`${properties.flatMap(([name, text]) => (text ? markup`\n<meta property="og:${name}" content="${text}">` : []))}
<meta name="twitter:card" content="${image ? 'summary_large_image' : 'summary'}">`
  return page(title ?? shortUrl, markup`<p>${description ?? ''}</p>`, { head })
}

export const offerPage = (code: string, editor: string): string =>
  page(
    'There is no link here yet',
    markup`<p>No link has the code <strong><bdi>${code}</bdi></strong>. You are signed in, so you can make it.</p>
<a class="button primary" href="${editor}">Create this link</a>`,
  )
