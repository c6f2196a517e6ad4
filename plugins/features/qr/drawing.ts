// Runs in a thread of its own: laying out a long URL and packing a large image would hold up redirects.
import { encode } from 'fast-png'
import QRCode, { type BitMatrix } from 'qrcode'

export interface Drawing {
  text: string
  format: 'svg' | 'png'
  size: number
}

/** In modules, on each side. */
const MARGIN = 4

/** One bit a pixel. The library's own renderer takes 32, and some 100 MB for the largest size. */
function png(modules: BitMatrix, wanted: number): Uint8Array {
  const across = modules.size + 2 * MARGIN
  // With less than a pixel for each module, the image could not be read.
  const size = wanted >= across ? wanted : across * 4
  const rowBytes = Math.ceil(size / 8)
  const data = new Uint8Array(rowBytes * size).fill(0xff)
  const moduleAt = (pixel: number) => Math.floor((pixel * across) / size) - MARGIN
  const isInside = (index: number) => index >= 0 && index < modules.size
  for (let y = 0; y < size; y++) {
    const row = moduleAt(y)
    for (let x = 0; x < size && isInside(row); x++) {
      const byte = y * rowBytes + (x >> 3)
      if (isInside(moduleAt(x)) && modules.get(row, moduleAt(x)))
        data[byte] = (data[byte] ?? 0) & ~(0x80 >> (x & 7))
    }
  }
  return encode({ width: size, height: size, data, depth: 1, channels: 1 })
}

export default async function draw({ text, format, size }: Drawing): Promise<Uint8Array> {
  // The lowest error correction is the only one that holds the longest short URLs.
  const errorCorrectionLevel = text.length > 2000 ? 'L' : 'M'
  if (format === 'svg')
    return Buffer.from(await QRCode.toString(text, { errorCorrectionLevel, width: size, type: 'svg' }))
  return png(QRCode.create(text, { errorCorrectionLevel }).modules, size)
}
