const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ'

export type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'windows-1252'

/** UTF-16 shows in a file's first bytes: by its byte-order mark, or by the zero half of ASCII letters. */
export function utf16Order(head: Buffer): Encoding | undefined {
  if (head[0] === 0xff && head[1] === 0xfe) return 'utf-16le'
  if (head[0] === 0xfe && head[1] === 0xff) return 'utf-16be'
  const sample = head.subarray(0, 512)
  const zeros = (parity: number) => sample.filter((byte, index) => byte === 0 && index % 2 === parity).length
  const [even, odd] = [zeros(0), zeros(1)]
  if (odd > sample.length / 4 && even < odd / 4) return 'utf-16le'
  return even > sample.length / 4 && odd < even / 4 ? 'utf-16be' : undefined
}

/** Decodes a file's chunks in order, dropping a byte-order mark. */
export function chunkDecoder(encoding: Encoding): (chunk: Buffer) => string {
  if (encoding === 'windows-1252') {
    // Some Node releases decode this encoding as Latin-1, which loses the euro sign and curly quotes.
    return (chunk) =>
      chunk
        .toString('latin1')
        .replace(/[\x80-\x9f]/g, (sign) => WINDOWS_1252.charAt(sign.charCodeAt(0) - 0x80))
  }
  const decoder = new TextDecoder(encoding)
  return (chunk) => decoder.decode(chunk, { stream: true })
}
