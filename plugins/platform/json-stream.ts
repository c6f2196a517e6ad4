import { JSONParser, type JSONParserOptions } from '@streamparser/json'

interface Internals {
  tokenizer: { bufferedString: object }
}

/** A parser that takes its text piece by piece. */
export function createJsonStream(options: JSONParserOptions): JSONParser {
  const parser = new JSONParser(options)
  // Its own decoder takes U+FEFF inside a string for a byte-order mark and drops it, and no option says otherwise.
  const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true })
  Object.assign((parser as unknown as Internals).tokenizer.bufferedString, { decoder })
  return parser
}
