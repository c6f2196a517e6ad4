import { hash, randomBytes } from 'node:crypto'
import type { Language } from '../../plugins/platform/languages.js'
import { isolated, Markup, markup, page, PAGE_HEADERS } from '../../plugins/platform/pages.js'
import type { Card } from '../../schemas/links.js'

const passField = () =>
  markup`<input type="hidden" name="pass" value="${randomBytes(16).toString('base64url')}">`

/** Only the browser knows the `#fragment`. With one, a link to the page's own address would merely scroll. */
const KEEP_FRAGMENT = `for (const way of document.querySelectorAll('main a.button, main form[action]')) {
  way[way.href ? 'href' : 'action'] += location.hash
  if (way.href === location.href) way.onclick = () => (location.reload(), false)
}`
const keepFragment = new Markup(`<script>${KEEP_FRAGMENT}</script>`)

/** Allows that script, and no other. */
export const VISITOR_HEADERS = {
  ...PAGE_HEADERS,
  'content-security-policy': `${PAGE_HEADERS['content-security-policy']}; script-src 'sha256-${hash('sha256', KEEP_FRAGMENT, 'base64')}'`,
}

/** Where a page about a link leads. `action` is given if a form cannot be sent to the page's own address. */
export interface Ways {
  href: string
  action: string | undefined
  report: string
}

const reporter = ({ t }: Language, { report }: Ways) =>
  markup`<p><small><a class="soft" rel="nofollow" href="${report}">${t('Report this link')}</a></small></p>`

const opener = ({ t }: Language, link: string) =>
  markup`<a class="button primary" rel="nofollow" href="${link}">${t('Open the link')}</a>${keepFragment}`

/** Without an action, a form is sent to the page's own address, fragment and all, and needs no script. */
const form = ({ t }: Language, action: string | undefined, fields = markup``) =>
  markup`<form method="post"${action ? markup` action="${action}"` : ''}>
${passField()}${fields}
<button class="primary">${t('Open the link')}</button>
</form>${action ? keepFragment : ''}`

export const passwordField = ({ t }: Language, wrong: boolean): Markup => markup`
<label for="password">${t('Password')}</label>
<input id="password" name="password" type="password" autocomplete="off" required autofocus>
${wrong ? markup`<p class="problem" role="alert">${t('That password is wrong. Try again.')}</p>` : ''}`

export function passwordPage(language: Language, ways: Ways, wrong: boolean): string {
  const { t } = language
  const content = markup`<p>${t('Enter the password that came with it.')}</p>
${form(language, ways.action, passwordField(language, wrong))}
${reporter(language, ways)}`
  return page(language, t('This link has a password'), content)
}

export function withheldPage(language: Language, ways: Ways): string {
  const { t } = language
  const content = markup`<p>${t('Where it leads is shown only by opening it, which may need a password or use up one of its visits.')}</p>
${opener(language, ways.href)}
${reporter(language, ways)}`
  return page(language, t('A private link'), content)
}

export function previewPage(language: Language, ways: Ways, destination: string, varies: boolean): string {
  const { t } = language
  const content = markup`<p dir="ltr"><strong>${new URL(destination).host}</strong><br><span class="soft">${destination}</span></p>
${varies ? markup`<p>${t('Some visitors are sent elsewhere, depending on such things as their device or country.')}</p>` : ''}
${opener(language, ways.href)}
${reporter(language, ways)}`
  return page(language, t('Where this link leads'), content)
}

export function confirmPage(language: Language, ways: Ways): string {
  const { t } = language
  const content = markup`<p>${t('It may work only once, so it opens only when you press the button.')}</p>
${form(language, ways.action)}
${reporter(language, ways)}`
  return page(language, t('Open this link?'), content)
}

/** It never says where the link leads. */
export function cardPage(language: Language, { title, description, image }: Card, shortUrl: string): string {
  const properties = Object.entries({ type: 'website', url: shortUrl, title, description, image })
  const head = markup`${properties.flatMap(([name, text]) => (text ? markup`\n<meta property="og:${name}" content="${text}">` : []))}
<meta name="twitter:card" content="${image ? 'summary_large_image' : 'summary'}">`
  return page(language, title ?? shortUrl, markup`<p>${description ?? ''}</p>`, { head })
}

export function offerPage(language: Language, code: string, editor: string): string {
  const { t } = language
  const content = markup`<p>${t('No link has the code “{code}”. You are signed in, so you can make it.', { code: isolated(code) })}</p>
<a class="button primary" href="${editor}">${t('Create this link')}</a>`
  return page(language, t('There is no link here yet'), content)
}
