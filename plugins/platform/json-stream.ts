import { JSONParser, type JSONParserOptions, Tokenizer } from '@streamparser/json'

/** The library's decoder takes U+FEFF inside a string for a byte-order mark and drops it, and no option says otherwise. */
function keepMarks(tokenizer: object): void {
  const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true })
  Object.assign(Reflect.get(tokenizer, 'bufferedString') as object, { decoder })
}

/** A parser that takes its text piece by piece. */
export function createJsonStream(options: JSONParserOptions): JSONParser {
  const parser = new JSONParser(options)
  keepMarks(Reflect.get(parser, 'tokenizer') as object)
  return parser
}

export function createJsonTokenizer(): Tokenizer {
  const tokenizer = new Tokenizer()
  keepMarks(tokenizer)
  return tokenizer
}
