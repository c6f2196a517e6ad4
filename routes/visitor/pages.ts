import { randomBytes } from 'node:crypto'
import { markup, page } from '../../plugins/platform/pages.js'

export const passwordPage = (action: string, wrong: boolean): string =>
  page(
    'This link has a password',
    markup`<p>Enter the password that came with it.</p>
<form method="post" action="${action}">
<input type="hidden" name="pass" value="${randomBytes(16).toString('base64url')}">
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
