// The status pages in every language, in the look of public/theme.css.
import { LANGUAGES } from '../dist/plugins/platform/languages.js'
import { markup, page } from '../dist/plugins/platform/pages.js'

const textsIn = (t) => ({
  400: [
    t('This address is damaged'),
    t('Part of it was lost or changed on the way. Copy the whole link again, or ask for a new one.'),
  ],
  401: [
    t('You need to sign in'),
    t('This address is for people with an account. Sign in, then try it again.'),
  ],
  403: [
    t('This is not open to you'),
    t('Your account may not do this. Ask whoever runs this service for access.'),
  ],
  404: [
    t('There is no link here'),
    t(
      'Check the address for a typing mistake: O and 0, or l and 1, are easy to mix up. If it is right, ask the sender for a new link.',
    ),
  ],
  410: [
    t('This link has ended'),
    t('It has expired, is used up or was switched off. Ask the sender for a new link.'),
  ],
  '410-taken-down': [
    t('This link was taken down'),
    t('Whoever runs this service has blocked it. It may have led to a scam or to harmful software.'),
    t(
      'Do not trust the message that it came in. If you opened it earlier and entered a password or card details, change the password or call your bank.',
    ),
  ],
  429: [t('Too many tries'), t('Wait a minute, then try again.')],
  500: [
    t('Something broke on our side'),
    t('It is not your doing. Try again in a moment; if it goes on, tell whoever runs this service.'),
  ],
  503: [
    t('Back in a moment'),
    t('The service cannot answer right now. Your link is not lost: reload this page in a few seconds.'),
  ],
  '4xx': [
    t('This request did not work'),
    t('Go back, check the address or what you entered, and try again.'),
  ],
  '5xx': [
    t('The service has a problem'),
    t('Try again in a moment; if it goes on, tell whoever runs this service.'),
  ],
})

const WARNING_STYLE = markup`\n<style>.notice { border-top-color: var(--danger); }</style>`

export const errorPages = () =>
  LANGUAGES.flatMap((language) =>
    Object.entries(textsIn(language.t)).map(([name, [title, advice, warning]]) => {
      const { tag, t } = language
      const status = name.slice(0, 3)
      const number = status.endsWith('xx')
        ? ''
        : markup`\n<p class="soft">${t('Error {status}', { status })}</p>`
      const stressed = warning ? markup`\n<p><strong>${warning}</strong></p>` : ''
      const content = markup`<p>${advice}</p>${stressed}${number}`
      const text = page(language, title, content, warning && { head: WARNING_STYLE })
      return { tag, path: `public/errors/${tag === 'en' ? '' : `${tag}/`}${name}.html`, text }
    }),
  )
