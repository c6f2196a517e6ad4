import { domainOptions, useDomains } from '../links/lookups.js'
import { Select } from '../parts/form.js'
import { type Job, setOption } from './job.js'

type Choice = readonly [string, string]

const AUTOMATIC: Choice = ['', 'Find out from the file']
const same = (name: string): Choice => [name, name]

const CHOICES: Record<string, [string, Choice[]]> = {
  encoding: [
    'Encoding',
    [
      AUTOMATIC,
      ['utf-8', 'Unicode (UTF-8)'],
      ['utf-16le', 'Unicode (UTF-16 LE)'],
      ['utf-16be', 'Unicode (UTF-16 BE)'],
      ['windows-1252', 'Western (Windows-1252)'],
      ['macintosh', 'Western (Mac)'],
      ['windows-1250', 'Central European (Windows-1250)'],
      ['iso-8859-2', 'Central European (ISO-8859-2)'],
      ['windows-1251', 'Cyrillic (Windows-1251)'],
      ['koi8-r', 'Cyrillic (KOI8-R)'],
      ['windows-1253', 'Greek'],
      ['windows-1254', 'Turkish'],
      ['windows-1255', 'Hebrew'],
      ['windows-1256', 'Arabic'],
      ['windows-1257', 'Baltic'],
      ['windows-1258', 'Vietnamese'],
      ['windows-874', 'Thai'],
      ['shift_jis', 'Japanese (Shift JIS)'],
      ['euc-jp', 'Japanese (EUC-JP)'],
      ['gb18030', 'Simplified Chinese'],
      ['big5', 'Traditional Chinese'],
      ['euc-kr', 'Korean'],
    ],
  ],
  timezone: ['Time zone of its dates', [['', 'UTC'], ...Intl.supportedValuesOf('timeZone').map(same)]],
  dateOrder: ['Dates', [AUTOMATIC, ['dmy', 'Day first: 31/12'], ['mdy', 'Month first: 12/31']]],
  delimiter: [
    'Columns are parted by',
    [
      AUTOMATIC,
      ['comma', 'Commas'],
      ['semicolon', 'Semicolons'],
      ['tab', 'Tabs'],
      ['none', 'Nothing: one URL a line'],
    ],
  ],
  onConflict: [
    'If a code is taken',
    [
      ['', 'Report it'],
      ['skip', 'Skip the row'],
      ['overwrite', 'Overwrite my link'],
    ],
  ],
}

export function Options({ job: { options, headings }, isAdmin }: { job: Job; isAdmin: boolean }) {
  const domains = useDomains()
  // An option takes a bare number for a position, and a heading for its first column.
  const columns = headings.map((heading, index): Choice => [
    /^\d+$/.test(heading) || headings.indexOf(heading) < index ? String(index + 1) : heading,
    heading,
  ])
  const choices: typeof CHOICES = {
    urlColumn: ['Column of destinations', [AUTOMATIC, ...columns]],
    codeColumn: ['Column of codes', [AUTOMATIC, ...columns, ['none', 'None: generate codes']]],
    ...CHOICES,
    unknownDomains: [
      'Links on other domains',
      [
        ['', 'Move them here'],
        ...(isAdmin ? [['add', 'Add their domains'] as const] : []),
        ['refuse', 'Refuse the file'],
      ],
    ],
    ...(domains.length > 0 && { domain: ['Domain', domainOptions(domains, 'Default')] }),
  }
  return (
    <div class="columns">
      {Object.entries(choices).map(([name, [label, values]]) => (
        <Select
          key={name}
          label={label}
          name={name}
          value={options[name] ?? ''}
          options={values}
          onChange={(value) => setOption(name, value)}
        />
      ))}
    </div>
  )
}
