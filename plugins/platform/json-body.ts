// A large JSON body is read in slices, and refused as soon as it shows a shape that no route takes.
import { TokenType } from '@streamparser/json'
import { createJsonStream } from './json-stream.js'
import { giveWay } from './slices.js'
import { HttpError, InvalidParameterError, TooLargeError } from './status-pages/errors.js'

const MAX_ITEMS = 1000
const MAX_DEPTH = 32
/** The densest real body, a list of splits, spends more than this on each object. */
const BYTES_A_CONTAINER = 16
const PIECE_BYTES = 2 ** 14

interface Level {
  isList: boolean
  commas: number
  key?: string
}

function watchShape(maxContainers: number) {
  const levels: Level[] = []
  let containers = 0
  let lastText = ''
  const field = () =>
    levels
      .slice(0, -1)
      .map(({ key, commas }) => key?.slice(0, 100) ?? commas)
      .join('.') || 'body'

  return ({ token, value }: { token: TokenType; value: unknown }): void => {
    const level = levels.at(-1)
    if (token === TokenType.STRING) lastText = value as string
    else if (token === TokenType.LEFT_BRACE || token === TokenType.LEFT_BRACKET) {
      if (levels.push({ isList: token === TokenType.LEFT_BRACKET, commas: 0 }) > MAX_DEPTH)
        throw new TooLargeError(`The body is nested over ${MAX_DEPTH} levels deep`)
      if (++containers > maxContainers)
        throw new TooLargeError(`The body has over ${maxContainers} objects and lists`)
    } else if (token === TokenType.RIGHT_BRACE || token === TokenType.RIGHT_BRACKET) levels.pop()
    else if (token === TokenType.COLON && level) {
      level.key = lastText
      if (lastText === '__proto__') throw new Error('A forbidden key')
    } else if (token === TokenType.COMMA && level && ++level.commas >= MAX_ITEMS)
      throw new InvalidParameterError(
        field(),
        level.isList
          ? `must be a list of at most ${MAX_ITEMS} items`
          : `must have at most ${MAX_ITEMS} fields`,
      )
  }
}

export async function parseLargeJson(body: Buffer, bodyLimit: number): Promise<unknown> {
  const parser = createJsonStream({ paths: ['$'] })
  let result: unknown
  parser.onToken = watchShape(bodyLimit / BYTES_A_CONTAINER)
  parser.onValue = ({ value }) => (result = value)
  try {
    for (let start = 0; start < body.length; start += PIECE_BYTES) {
      await giveWay()
      parser.write(body.subarray(start, start + PIECE_BYTES))
    }
    if (!parser.isEnded) parser.end()
    if (result === undefined) throw new Error('No value')
    return result
  } catch (error) {
    throw error instanceof HttpError ? error : HttpError.forStatus(400, 'The body is not valid JSON')
  }
}
