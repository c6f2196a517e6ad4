// A column is understood, or the user is told.
import { parse } from 'csv-parse/sync'
import t from 'tap'
import { CHOOSABLE, roleOf } from '../../../dist/plugins/features/transfer/headings.js'
import { LANGUAGES, means } from '../../../dist/plugins/features/transfer/words.js'
import { counts, importer, notes } from '../../support/importing.js'
import { xlsx } from '../../support/xlsx.js'

const URL = 'https://example.com/'
const { admin, anyone, fresh, byCode } = await importer(t)

const csv = (...rows) => rows.map((row) => row.map((cell) => `"${cell.replaceAll('"', '""')}"`)).join('\n')
const chosen = (columns) => `columns=${encodeURIComponent(JSON.stringify(columns))}`
const dry = (file, query = '') => fresh(file, `dryRun=true&${query}`)
const OPEN = { disabled: false, hasPassword: false, expiresAt: null, maxVisits: null }

/** What one cell makes of a link, and the codes of its warnings. */
async function read(heading, cell, query) {
  const { sample, warnings, errors, message } = await dry(
    csv(['code', 'url', heading], ['a', URL, cell]),
    query,
  )
  return {
    ...sample?.[0],
    warned: warnings?.map(({ code }) => code).join(),
    error: message ?? errors[0]?.message,
  }
}

t.test('each word of each language means one thing', async (t) => {
  t.equal(Object.keys(LANGUAGES).length, 14)
  const wrong = Object.entries(LANGUAGES).flatMap(([language, { headings, values }]) => [
    ...Object.entries(headings).flatMap(([role, list]) =>
      list.split(', ').flatMap((heading) => (roleOf(heading) === role ? [] : `${language} ${heading}`)),
    ),
    ...Object.entries({
      yes: ['no', 'nothing', 'never'],
      no: ['yes', 'open'],
      open: ['closed'],
      closed: ['open', 'nothing'],
    }).flatMap(([meaning, opposites]) =>
      values[meaning]
        .split(', ')
        .filter((word) => !means(word, meaning) || opposites.some((other) => means(word, other))),
    ),
  ])
  t.strictSame(wrong, [])
})

t.test('files in fourteen languages keep their codes and protection', async (t) => {
  for (const [header, total, day, off, never] of [
    ['Slug|Long URL|Title|Clicks|Password|Valid until|Active', '2,340', 'March 9, 2032', 'No', 'Never'],
    [
      'KUERZEL|Zieladresse|Bezeichnung|Aufrufe|Kennwort|Gueltig bis|Aktiv',
      '2.340,00',
      'Di., 9. März 2032',
      'Nein',
      'unbegrenzt',
    ],
    [
      'Codigo|URL de destino|Titulo|Visitas|Contraseña|Fecha de caducidad|Activo',
      '2.340',
      'mar., 9 de marzo de 2032',
      'FALSO',
      'nunca',
    ],
    [
      'Raccourci|URL cible|Titre|Clics|Mot de passe|Date d’expiration|Statut',
      '2\u202f340',
      '9 mars 2032',
      'Désactivé',
      'jamais',
    ],
    [
      'Codice|Destinazione|Titolo|Visite|Password|Scadenza|Stato',
      '2,34E+03',
      '9 marzo 2032',
      'sospeso',
      'mai',
    ],
    [
      'Korte code|Bestemming|Naam|Kliks|Wachtwoord|Vervaldatum|Actief',
      '2.340',
      '9 mrt 2032',
      'nee',
      'n.v.t.',
    ],
    [
      'Código|Link de destino|Nome|Cliques|Senha|Validade|Ativo',
      '2.340',
      '9 de março de 2032',
      'não',
      'nenhuma',
    ],
    [
      'Skrót|Adres docelowy|TYTUŁ|Kliknięcia|Haslo|Ważny do|Aktywny',
      '2 340',
      '9 marca 2032 r.',
      'FAŁSZ',
      'brak',
    ],
    ['KISA KOD|Hedef|BAŞLIK|Tıklama|ŞİFRE|Bitiş tarihi|Durum', '2.340', '9 Mart 2032 Salı', 'Pasif', 'yok'],
    [
      'Код|Целевая ссылка|Название|Переходы|Пароль|Срок действия|Активна',
      '2 340',
      '9 марта 2032 г.',
      'Нет',
      'бессрочно',
    ],
    [
      'الرمز|الرابط الاصلي|العنوان|النقرات|كلمة المرور|تاريخ الانتهاء|نشط',
      '٢٬٣٤٠',
      '٩ مارس ٢٠٣٢',
      'لا',
      'لا يوجد',
    ],
    [
      'コード|転送先ＵＲＬ|タイトル|クリック数|パスワード|有効期限（日本）|有効',
      '２，３４０',
      '2032年3月9日(火)',
      '×',
      '無期限',
    ],
    ['코드|원본 URL|제목|클릭수|비밀번호|만료일|상태', '2,340', '2032. 3. 9.', '비활성', '없음'],
    ['短码|目标网址|标题|点击量|访问密码|过期时间|是否启用', '2,340', '2032年03月09日', '否', '永久'],
  ]) {
    const { sample, warnings } = await dry(
      csv(
        header.split('|'),
        ['a', URL, 'A', total, 'tulip 7', day, off],
        ['b', URL, '', '0', '', never, off],
      ),
    )
    t.hasStrict(
      { sample, warned: warnings.length },
      {
        sample: [
          {
            code: 'a',
            title: 'A',
            visits: { total: 2340 },
            hasPassword: true,
            expiresAt: '2032-03-09T23:59:59.999Z',
            disabled: true,
          },
          { code: 'b', hasPassword: false, expiresAt: null },
        ],
        warned: 0,
      },
      header,
    )
  }
  t.hasStrict(await read('활성', 'X'), { disabled: true })
  t.hasStrict(await read('Clicks (max)', '5'), { maxVisits: 5, visits: { total: 0 } })
})

t.test('an expiry with no time lasts through that day', async (t) => {
  for (const [cell, time, query] of [
    ['2032-03-09', '2032-03-09T23:59:59.999Z'],
    ['48282', '2032-03-09T23:59:59.999Z'],
    ['2032-03-28', '2032-03-28T21:59:59.999Z', 'timezone=Europe/Berlin'],
    ['\u200f١٩\u200f/٣\u200f/٢٠٣٢', '2032-03-19T23:59:59.999Z'],
    ['1er août 2032', '2032-08-01T23:59:59.999Z'],
    ['2032-03-09 00:00', '2032-03-09T00:00:00.000Z'],
    ...[
      '19.03.2032, 15:05 Uhr',
      '19 mars 2032 à 15h05',
      '2032年3月19日 午後3時5分',
      '2032. 3. 19. 오후 3:05',
      '2032/3/19 下午3:05',
      '19/3/2032 3:05 p. m.',
    ].map((text) => [text, '2032-03-19T15:05:00.000Z']),
  ])
    t.hasStrict(await read('expires', cell, query), { expiresAt: time }, cell)
  t.hasStrict(await read('starts', '2032-03-09'), { startsAt: '2032-03-09T00:00:00.000Z' })
  t.matchStrict(await read('expires', '9. März 2032 10:00 MEZ'), { error: /must be a date/ })
  t.matchStrict(await read('expires', '٩/٣/٢٠٣٢'), { error: /dateOrder/ })
})

t.test('a heading with a dot is no host', async (t) => {
  for (const file of [
    `key,url,pwd,creator.name\na,${URL},tulip,Ann Lee`,
    `Our links\nsite.home;key;url;pwd\nexample.org;a;${URL};tulip`,
    `link.slug,link.url,settings.password\na,example.com,tulip`,
  ])
    t.hasStrict(
      await dry(file),
      { created: 1, failed: 0, sample: [{ code: 'a', url: URL, hasPassword: true }] },
      file,
    )
  t.strictSame(counts(await dry('status,example.com\nlink,example.org')), [2, 0, 0, 0])
  t.strictSame(notes((await dry(`Mål,ägare.epost\n${URL},a@example.com`, 'delimiter=comma')).warnings), [
    'column-unused',
    'codes-generated',
    '1 not-a-link',
  ])
})

t.test('lists of redirects keep their paths and statuses', async (t) => {
  const report = await fresh(
    csv(
      ['source', 'target', 'regex', 'code', 'status'],
      ['/a/', URL, '0', '308.0', 'active'],
      ['/b', URL, '0', '307 Temporary Redirect', 'disabled'],
      ['/gone', URL, '0', '410', 'active'],
      ['^/docs/(.*)$', `${URL}d/$1`, '1', '301', 'active'],
      ['^/c/?$', URL, '1', '301', 'active'],
      ['/post-[0-9]+', URL, '1', '301', 'active'],
    ),
  )
  t.hasStrict(await byCode(), {
    a: { redirectStatus: 308, disabled: false },
    b: { redirectStatus: 307, disabled: true },
    gone: { disabled: true },
    docs: { forwardPath: true },
    c: { forwardPath: false },
  })
  t.matchStrict(report.errors, [{ row: 7, message: "under 'source' is a regular expression" }])
  t.hasStrict(
    (
      await dry(
        JSON.stringify({
          redirects: [{ url: '/a', action_code: 301, action_data: { url: URL }, enabled: false }],
        }),
      )
    ).sample,
    [{ code: 'a', url: URL, redirectStatus: 301, disabled: true }],
  )
  t.hasStrict((await dry(`code,url\n301,${URL}\n404,${URL}`)).sample, [{ code: '301' }, { code: '404' }])
})

t.test("another system's hash never becomes the password", async (t) => {
  for (const hash of [
    'legacy:3:12000:q7Lw2ZbX:Hn4kR8sV1yTe6MaC0pGd',
    '1000:c2FsdHNhbHQ:ZGlnZXN0ZGlnZXN0',
    'v1|k9Qz3Xw7|T5mB2nV8cR4yL6hJ1sD0fG',
    '*2470C0C06DEE42FD1618BB99005ADCA2EC9D1E19',
    '0x5F4DCC3B5AA765D61D8327DEB882CF99',
    'AQAAAAEAACcQAAAAEHx9k2Lm7Qw4Zr8Tb1Vn6Yc3Jd5Fs0Pg',
    '{PBKDF2-SHA256}abc',
    '{"salt":"a","hash":"b"}',
    '[FILTERED]',
  ])
    t.hasStrict(
      await read('password', hash),
      { disabled: true, hasPassword: false, warned: 'password-missing' },
      hash,
    )
  for (const password of [
    'tulip',
    'Tr0ub4dor&3',
    'a:b:c',
    'correct-horse-battery-staple-42-Again',
    'k9Qz3Xw7T5mB2nV8',
    'never',
    'no!',
  ])
    t.hasStrict(
      await read('password', password),
      { disabled: false, hasPassword: true, warned: '' },
      password,
    )
  t.hasStrict(await read('password', 'nada'), { ...OPEN, warned: 'left-out' })
})

t.test('a word for nothing is not stored as text', async (t) => {
  const words = ['null', 'null', 'None', 'nil', 'undefined', 'N/A', '(null)', '<nil>', 'NaN', '-']
  const report = await fresh(
    csv(
      ['code', 'url', 'external_id', 'domain', 'card'],
      ...words.map((word, row) => [`c${row}`, URL, word, word, word]),
    ),
  )
  t.strictSame([counts(report), report.warnings], [[words.length, 0, 0, 0], []])
  t.strictSame([...new Set(Object.values(await byCode()).map(({ externalId }) => externalId))], [null])
  t.hasStrict(await read('externalId', 'keine'), { externalId: null, warned: 'left-out' })
  t.hasStrict(await read('externalId', 'forever'), { externalId: 'forever', warned: '' })
  t.hasStrict(await read('title', 'null'), { title: null })
  t.hasStrict(await read('title', 'None'), { title: 'None' })
  t.strictSame((await read('tags', 'undefined')).tags, [])
})

t.test('placeholders make go-links', async (t) => {
  const rows = [
    ['a/%s', 'x/%s'],
    ['b/{*}', 'x/{*}'],
    ['/c/*', 'x/:splat'],
    ['d/{id}', 'x/{id}'],
    ['e/:name', 'x/:name'],
    ['f/*', 'x/$1'],
    ['g/%s/%s', 'x/%s/%s'],
    ['h', 'x/%s'],
    ['i/{1}', 'x/{1}'],
  ]
  const report = await fresh(
    JSON.stringify(rows.map(([shortpath, path]) => ({ shortpath, destination_url: URL + path }))),
  )
  t.strictSame([counts(report), notes(report.warnings)], [[rows.length, 0, 0, 0], ['8 go-link']])
  for (const code of 'abcdefghi') t.equal((await anyone.get(`/${code}/1/2`)).location, `${URL}x/1/2`, code)

  const { errors, warnings, sample } = await dry(
    csv(
      ['code', 'url'],
      ['a/%s/%s', `${URL}%s?q=%s`],
      ['b/%s', 'https://%s.example.com/'],
      ['c/:x/:y', `${URL}:y/:x`],
      ['d/*', URL],
      ['e', `${URL}?off=50%sale`],
    ),
  )
  t.matchStrict(errors, [
    { message: 'several placeholders' },
    { message: 'in its host' },
    { message: 'several placeholders' },
  ])
  t.strictSame(notes(warnings), ['5 left-out'])
  t.hasStrict(sample, [
    { code: 'd', forwardPath: false },
    { code: 'e', forwardPath: false },
  ])
})

t.test('every unused column that has values is named in a warning', async (t) => {
  const rows = [
    ['code', 'url', 'Lösenord', 'empty', 'nulls', 'title', 'Title', 'late'],
    ['a', URL, 'tulip', '', 'NULL', 'A', 'B', ''],
  ]
  for (let row = 0; row < 300; row++) rows.push([`c${row}`, URL, '', '', '', '', '', row === 299 ? 'x' : ''])
  const named = ({ warnings }) => warnings.map(({ code, message }) => `${code} ${message.split("'")[1]}`)
  t.strictSame(named(await dry(csv(...rows))), [
    'column-unused Lösenord',
    'column-unused Title',
    'column-unused late',
  ])
  const report = await dry(csv(...rows), chosen({ Lösenord: 'password', Title: null, 8: null }))
  t.strictSame([named(report), report.sample[0].hasPassword], [[], true])
  t.strictSame(named(await dry(JSON.stringify([{ code: 'a', url: URL, team: { id: 1 }, none: [] }]))), [
    'column-unused team',
  ])
})

t.test('the option columns says what any column is', async (t) => {
  const rows = [
    ['Kort', 'Mål', 'Källa', 'Slutar', 'Öppen', 'password'],
    ['a', URL, 'news', '2032-03-09', 'no', 'tulip'],
  ]
  const columns = {
    Kort: 'code',
    mål: 'url',
    Källa: 'utm_source',
    Slutar: 'expiresAt',
    Öppen: 'enabled',
    password: null,
  }
  const link = {
    code: 'a',
    url: `${URL}?utm_source=news`,
    expiresAt: '2032-03-09T23:59:59.999Z',
    disabled: true,
    hasPassword: false,
  }
  const record = Object.fromEntries(rows[0].map((heading, column) => [heading, rows[1][column]]))
  for (const file of [csv(...rows), xlsx(rows), JSON.stringify({ data: [record] }), JSON.stringify(record)]) {
    const report = await dry(file, chosen(columns))
    t.hasStrict(report, { sample: [link], ignoredColumns: ['password'] })
    t.strictSame(
      notes(report.warnings).filter((code) => /unused|ignored/.test(code)),
      [],
    )
    t.strictSame(
      report.columns.map(({ field }) => field),
      ['code', 'url', 'utm_source', 'expiresAt', 'disabled', null],
    )
    t.strictSame(
      report.columns.flatMap(({ readAs }) => readAs ?? []),
      ['enabled'],
    )
  }
  for (const [file, choices, expected] of [
    [`x,${URL},y`, { 1: 'title', 3: 'code' }, { code: 'y', title: 'x' }],
    [`title,code,url\nx,y,${URL}`, { title: 'code', code: 'title' }, { code: 'x', title: 'y' }],
    [`code,url,n,n\na,${URL},x,y`, { n: 'tags', 'n#2': 'externalId' }, { tags: ['x'], externalId: 'y' }],
    [`code,old,url\nx,s.example/y,${URL}`, { old: 'code' }, { code: 'y' }],
    [`code,url,active\na,${URL},yes`, { active: 'disabled' }, { disabled: false }],
    [`ref,url\nx7Kq,${URL}`, { ref: null }, { url: URL }],
  ])
    t.hasStrict((await dry(file, chosen(choices))).sample, [expected], file)
  for (const field of CHOOSABLE.filter((name) => name !== 'url'))
    t.not((await dry(`url,x\n${URL},`, chosen({ x: field }))).columns[1].field, null, field)

  for (const [query, message] of [
    ['columns=nope', 'must be a JSON object'],
    [chosen({ x: 'colour' }), /"colour".*expiresAt/],
    [chosen({ z: 'title' }), "no column 'z'"],
    [chosen({ x: 'title', y: 'title' }), "Only one of 'x' and 'y'"],
    [chosen({ x: 'title', 3: 'tags' }), 'named twice'],
    [`${chosen({ x: 'code' })}&codeColumn=y`, 'disagree'],
  ]) {
    t.matchStrict(await fresh(`code,url,x,y\na,${URL},b,c`, query), { statusCode: 400, message }, query)
    t.strictSame(await byCode(), {})
  }
})

t.test('failed rows import again, with the same options or with none', async (t) => {
  const query = `${chosen({ Hemligt: 'password', Öppen: 'enabled', 5: 'utm_term' })}&codeColumn=Kort`
  const { text } = await admin.post(
    `/v1/import?problems=true&dryRun=true&${query}`,
    'Kort,url,Hemligt,Öppen,Ord\na,broken,tulip,no,x',
    {
      'content-type': 'text/csv',
      accept: 'application/x-ndjson',
    },
  )
  t.notOk(text.includes('tulip'))
  const { problems } = JSON.parse(text.trim().split('\n').at(-1))
  t.strictSame(parse(problems, { bom: true })[0].slice(1), ['code', 'url', 'password', 'enabled', 'utm_term'])
  for (const options of [query, ''])
    t.hasStrict((await dry(problems.replaceAll('broken', URL), options)).sample, [
      { code: 'a', url: `${URL}?utm_term=x`, disabled: true },
    ])
})

t.test('the longest cells and the widest tables get an answer', async (t) => {
  t.equal((await read('clicks', `a${'\u0301\u0323'.repeat(400_000)}`)).warned, 'left-out')
  t.equal((await read('redirectStatus', `a${' '.repeat(1_500_000)}1`)).warned, 'left-out')
  t.equal((await read('redirectStatus', '301 Moved Permanently')).redirectStatus, 301)

  const keys = Array.from({ length: 3000 }, (_, index) => `utm_k${index}`)
  const wide = await dry(`url,${keys}\n${URL}?${'a&'.repeat(50_000)},${keys}`)
  t.strictSame([wide.failed, /8,?192/.test(wide.errors[0].message)], [1, true])

  const dotted = Array.from({ length: 150 }, (_, index) => `${','.repeat(2000 + index)}a.example`)
  const rows = [...Array(50).fill('status'), ...dotted]
  t.matchStrict((await dry(rows.join('\n'), 'delimiter=comma')).message, /^The destination could be in/)

  const { warnings } = await dry(`code,url,clicks${'!'.repeat(5000)},x${'y'.repeat(5000)}\na,${URL},many,z`)
  t.strictSame(
    warnings.map(({ message }) => message.length < 400),
    [true, true],
  )
})

t.test('columns of UTM values go into the destination', async (t) => {
  const { sample, warnings } = await dry(
    csv(
      ['url', 'UTM Source', 'utmMedium', 'utm_source_platform'],
      [`${URL}?a=b%20c+d#top`, 'news & views', 'e-mail', 'x'],
      [`${URL}?utm_source=a+b&z`, 'a b', 'null', ''],
      [`${URL}?utm_source=old&z`, 'new', '', ''],
    ),
  )
  t.strictSame(
    sample.map(({ url }) => url.slice(URL.length)),
    [
      '?a=b%20c+d&utm_source=news%20%26%20views&utm_medium=e-mail&utm_source_platform=x#top',
      '?utm_source=a+b&z',
      '?z&utm_source=new',
    ],
  )
  t.strictSame(notes(warnings), ['4 replaced'])
  t.equal(
    (await dry(JSON.stringify([{ url: URL, utm: { campaign: 'spring' } }]))).sample[0].url,
    `${URL}?utm_campaign=spring`,
  )
})

t.test('on a capped link, an unreadable total is not taken for zero', async (t) => {
  for (const [total, disabled, warned] of [
    ['1.2K', true, ['2 left-out', '2 disabled']],
    ['n/a', true, ['2 disabled']],
    ['-', true, ['2 disabled']],
    ['', false, ['2 left-out']],
    ['0', false, []],
  ]) {
    const { sample, warnings } = await dry(`code,url,max clicks,clicks\na,${URL},5,${total}`)
    t.strictSame([sample[0].disabled, notes(warnings)], [disabled, warned], total)
  }
})

t.test("a failed row's message names the heading and the cell, but no password", async (t) => {
  const { errors } = await fresh(
    csv(
      ['Kürzel', 'Ziel', 'Beginn', 'Ablauf', 'Kennwort', 'External ID', 'Confirm'],
      ['a', 'kaputt', '', '', '', '', ''],
      ['b', '', '', '', '', '', ''],
      ['c d', URL, '', '', '', '', ''],
      ['e', URL, '', 'bald', '', '', ''],
      ['f', URL, '2032-01-02', '2031-01-02', '', '', ''],
      ['g', URL, '', '', 'tulip '.repeat(300), '', ''],
      ['h', 'ftp://ann:tulip@example.com/', '', '', '', '', ''],
      ['i', URL, '', '', '', '', 'maybe'],
      ['j', URL, '', '', '', 'same', ''],
      ['k', URL, '', '', '', 'same', ''],
      ['j', `${URL}other`, '', '', '', '', ''],
    ),
  )
  t.strictSame(
    errors.map(({ message }) => /cell ('.*' )?under '.*?'/.exec(message)?.[0]),
    [
      "cell 'kaputt' under 'Ziel'",
      "cell under 'Ziel'",
      "cell 'c d' under 'Kürzel'",
      "cell 'bald' under 'Ablauf'",
      "cell '2031-01-02' under 'Ablauf'",
      "cell under 'Kennwort'",
      "cell 'ftp://***@example.com/' under 'Ziel'",
      "cell 'maybe' under 'Confirm'",
      "cell 'same' under 'External ID'",
      "cell 'j' under 'Kürzel'",
    ],
  )
  t.notOk(JSON.stringify(errors).includes('tulip'))
})
