// A choice for each column of the file.
import { LABELS, SWITCHES } from '../editor/link-fields.js'
import { UTM_KEYS } from '../../schemas/utm.js'
import { t } from '../language.js'
import { Select } from '../parts/form.js'
import { choicesIn, type Job, setColumn } from './job.js'

/** What a column can be said to be, by its name in the option `columns`. */
const FIELDS: Record<string, string> = {
  url: LABELS.url,
  code: t('Code or short link'),
  domain: t('Domain'),
  aliases: t('Aliases'),
  title: LABELS.title,
  tags: LABELS.tags,
  visits: t('Visit total'),
  createdAt: t('Date made'),
  updatedAt: t('Date changed'),
  lastVisitAt: t('Date of the last visit'),
  notes: LABELS.notes,
  startsAt: LABELS.startsAt,
  expiresAt: t('Expiry'),
  maxVisits: LABELS.maxVisits,
  oneTime: t('Works only once'),
  password: t('Password'),
  hasPassword: t('Had a password'),
  ...Object.fromEntries(SWITCHES.map((name) => [name, LABELS[name]])),
  enabled: t('Enabled'),
  status: t('State'),
  fallbackUrl: LABELS.fallbackUrl,
  redirectStatus: LABELS.redirectStatus,
  iosUrl: t('Destination on iOS'),
  androidUrl: t('Destination on Android'),
  desktopUrl: t('Destination on desktops'),
  rules: LABELS.rules,
  externalId: LABELS.externalId,
  ...Object.fromEntries(UTM_KEYS.map((key) => [key, key])),
}
const LEFT_OUT = 'none'
const MAX_CHOICES = 200

export const fieldLabel = (field: string | null): string => (field ? (FIELDS[field] ?? field) : t('Not used'))

export function Columns({ job }: { job: Job }) {
  const { headings, report } = job
  const choices = choicesIn(job)
  const seen = new Map<string, number>()
  const selects = headings.slice(0, MAX_CHOICES).map((heading, index) => {
    const place = (seen.get(heading) ?? 0) + 1
    seen.set(heading, place)
    // JSON lists a key once for each way in which it is read.
    if (place > 1 && report?.format.endsWith('json')) return null
    const name = place > 1 ? `${heading}#${place}` : heading
    const choice = choices.get(name)
    const column = choice === undefined ? report?.columns[index] : undefined
    const found = column?.readAs ?? column?.field
    return (
      <Select
        key={name}
        class={found === null ? 'wrap soft' : 'wrap'}
        label={place > 1 ? `${heading} (${place})` : heading}
        name={`columns.${index}`}
        value={choice === null ? LEFT_OUT : (choice ?? '')}
        options={[
          [
            '',
            found === undefined
              ? t('Find out from the file')
              : found
                ? t('Found: {field}', { field: fieldLabel(found) })
                : t('Not used'),
          ],
          [LEFT_OUT, t('Leave it out')],
          ...Object.entries(FIELDS),
        ]}
        onChange={(value) => setColumn(name, value === LEFT_OUT ? null : value || undefined)}
      />
    )
  })
  return headings.length === 0 ? null : (
    <>
      <h3>{t('What each column is')}</h3>
      <div class="columns" role="group" aria-label={t('What each column is')}>
        {selects}
      </div>
    </>
  )
}
