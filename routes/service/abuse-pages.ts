import type { Language } from '../../plugins/platform/languages.js'
import { markup, page } from '../../plugins/platform/pages.js'
import type { HttpError } from '../../plugins/platform/status-pages/errors.js'
import {
  type AbuseCategory,
  MAX_ABUSE_TEXT_LENGTH,
  MAX_REPORTED_ADDRESS_LENGTH,
  type NewAbuseReport,
} from '../../schemas/moderation.js'

const head = markup`
<style>.notice { margin-top: 6vh; } input, select, textarea { width: 100%; min-width: 0; } textarea { padding: 0.4rem 0.75rem; border: 1px solid var(--line); border-radius: 0.5rem; background: var(--card); color: inherit; font: inherit; resize: vertical; }</style>`

const categoriesIn = ({ t }: Language): Record<AbuseCategory, string> => ({
  phishing: t('Phishing or fraud'),
  malware: t('Harmful software'),
  spam: t('Spam'),
  other: t('Something else'),
})

function adviceFor({ t }: Language, { statusCode, errors }: HttpError): string {
  if (statusCode === 429) return t('Too many reports have come in. Try again in an hour.')
  if (statusCode >= 500) return t('Your report was not sent. Try again in a moment.')
  if (errors?.[0]?.field === 'link')
    return t('This is not a short link of this service. Enter the whole link, as you got it.')
  return t('Go back, check the address or what you entered, and try again.')
}

/** After an `error`, it holds what was sent. */
export function abuseFormPage(
  language: Language,
  { link = '', category, text = '' }: Partial<Record<keyof NewAbuseReport, string>>,
  error?: HttpError,
): string {
  const { t } = language
  const options = Object.entries(categoriesIn(language)).map(
    ([value, label]) =>
      markup`<option value="${value}"${value === category ? ' selected' : ''}>${label}</option>`,
  )
  const content = markup`<p>${t('Your report goes to whoever runs this service, and not to the link’s owner.')}</p>
<form method="post">
${error ? markup`<p class="problem" role="alert">${adviceFor(language, error)}</p>` : ''}
<label for="link">${t('The short link')}</label>
<input id="link" name="link" value="${link}" maxlength="${String(MAX_REPORTED_ADDRESS_LENGTH)}" dir="ltr" inputmode="url" autocapitalize="none" autocomplete="off" spellcheck="false" required>
<label for="category">${t('What is wrong with it?')}</label>
<select id="category" name="category" required><option value=""></option>${options}</select>
<label for="text">${t('Details (optional)')}</label>
<textarea id="text" name="text" rows="4" maxlength="${String(MAX_ABUSE_TEXT_LENGTH)}" dir="auto">
${text}</textarea>
<button class="primary">${t('Send the report')}</button>
</form>`
  return page(language, t('Report this link'), content, { head })
}

export function thanksPage(language: Language): string {
  const { t } = language
  const content = markup`<p>${t('If the link is one of this service’s, your report is now with whoever runs it.')}</p>`
  return page(language, t('Thank you'), content)
}
