// Rewrites public/errors/ in the look of public/theme.css. Run it after a build.
import { writeFileSync } from 'node:fs'
import { markup, page } from '../dist/plugins/platform/pages.js'

const PAGES = {
  400: [
    'This address is damaged',
    'Part of it was lost or changed on the way. Copy the whole link again, or ask for a new one.',
  ],
  401: ['You need to sign in', 'This address is for people with an account. Sign in, then try it again.'],
  403: ['This is not open to you', 'Your account may not do this. Ask whoever runs this service for access.'],
  404: [
    'There is no link here',
    'Check the address for a typing mistake: O and 0, or l and 1, are easy to mix up. If it is right, ask the sender for a new link.',
  ],
  410: [
    'This link has ended',
    'It has expired, is used up or was switched off. Ask the sender for a new link.',
  ],
  429: ['Too many tries', 'Wait a minute, then try again.'],
  500: [
    'Something broke on our side',
    'It is not your doing. Try again in a moment; if it goes on, tell whoever runs this service.',
  ],
  503: [
    'Back in a moment',
    'The service cannot answer right now. Your link is not lost: reload this page in a few seconds.',
  ],
  '4xx': ['This request did not work', 'Go back, check the address or what you entered, and try again.'],
  '5xx': [
    'The service has a problem',
    'Try again in a moment; if it goes on, tell whoever runs this service.',
  ],
}

for (const [status, [title, advice]] of Object.entries(PAGES)) {
  const number = status.endsWith('xx') ? '' : markup`\n<p class="soft">Error ${status}</p>`
  writeFileSync(`public/errors/${status}.html`, page(title, markup`<p>${advice}</p>${number}`))
}
