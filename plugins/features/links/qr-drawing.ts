// Runs in a thread of its own: the largest QR code takes a third of a second to draw.
import QRCode from 'qrcode'

export interface Drawing {
  text: string
  format: 'svg' | 'png'
  size: number
}

export default async function draw({ text, format, size }: Drawing): Promise<Uint8Array> {
  // The lowest error correction is the only one that holds the longest short URLs.
  const errorCorrectionLevel = text.length > 2000 ? 'L' : 'M'
  if (format === 'svg')
    return Buffer.from(await QRCode.toString(text, { errorCorrectionLevel, width: size, type: 'svg' }))
  // The library rounds a size down, and can lose a pixel to floating point.
  return QRCode.toBuffer(text, { errorCorrectionLevel, width: size + 0.01 })
}
