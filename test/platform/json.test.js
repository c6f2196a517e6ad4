// Text that is read in parts gives what JSON.parse makes of the whole.
import { TokenParser } from '@streamparser/json'
import fc from 'fast-check'
import t from 'tap'
import { createTokenizer } from '../../dist/plugins/features/transfer/files/json-tokens.js'
import { parseInParts } from '../../dist/plugins/platform/json-body.js'

const textOf = (signs) => fc.string({ unit: fc.constantFrom(...signs), maxLength: 6 })
// No backslash: once `JSON.parse` of Node 24.16 has met such a key, it can mistake another escaped key for it.
const IN_KEYS = '"[]{},: \n\ufeff\u2028é🎉a0'
const text = textOf(`${IN_KEYS}\\`)
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 5 },
    fc.oneof(text, fc.integer(), fc.constantFrom(true, false, null, 1.5e-7)),
    fc.array(tie('value'), { maxLength: 3 }),
    fc.dictionary(textOf(IN_KEYS), tie('value'), { maxKeys: 3 }),
  ),
}))

/** Half of them have one sign put in or replaced, which mostly breaks them. */
const document = fc
  .tuple(value, fc.nat(1), fc.option(fc.nat(), { freq: 2 }), fc.nat(1), fc.constantFrom(...'"\\[]{},:1 '))
  .map(([value, indent, place, replaced, sign]) => {
    const signs = [...JSON.stringify(value, null, indent)]
    if (place !== null) signs.splice(place % signs.length, replaced, sign)
    return signs.join('')
  })

async function outcomeOf(read) {
  try {
    return JSON.stringify(await read())
  } catch {
    return 'refused'
  }
}

async function differencesFromJsonParse(read) {
  const differences = []
  for (const json of fc.sample(document, { seed: 1, numRuns: 3000 }))
    if ((await outcomeOf(() => read(json))) !== (await outcomeOf(() => JSON.parse(json))))
      differences.push(json)
  return differences
}

t.test('a body that is parsed item by item is accepted and read as a whole one is', async (t) => {
  t.strictSame(
    await differencesFromJsonParse((json) =>
      parseInParts(Buffer.from(json), { bodyLimit: 2 ** 20, maxItems: 1000 }, JSON.parse),
    ),
    [],
  )
})

t.test('a file that comes in pieces of any length is accepted and read as a whole one is', async (t) => {
  function readInPieces(json, length) {
    const parser = new TokenParser()
    let result
    parser.onValue = ({ value, stack }) => (result = stack.length === 0 ? { value } : result)
    const tokenizer = createTokenizer((token) => parser.write(token))
    for (let start = 0; start < json.length; start += length)
      tokenizer.write(json.slice(start, start + length))
    tokenizer.end()
    return result.value
  }
  for (const length of [1, 7])
    t.strictSame(await differencesFromJsonParse((json) => readInPieces(json, length)), [])
})

t.test('no more is parsed in one go than the largest link has', async (t) => {
  const list = (length, item) => Array(length).fill(item)
  const read = (body) =>
    parseInParts(Buffer.from(JSON.stringify(body)), { bodyLimit: 2 ** 24, maxItems: 1000 }, JSON.parse)
  const link = { rules: list(300, list(300, 0)) }
  t.equal((await read({ links: list(3, link) })).links.length, 3)
  for (const body of [{ links: [list(2, link)] }, { link, other: link }])
    await t.rejects(read(body), /^Error: A part of the body has over 131072 values$|over 131072 values/)
})
