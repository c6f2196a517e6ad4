import { createCanvas, loadImage } from '@napi-rs/canvas'
import jsQR from 'jsqr'

/** What a reader that shares no code with the writer finds in an SVG or PNG, and its pixels. */
export async function scan(bytes) {
  const image = await loadImage(Buffer.from(bytes))
  const { width, height } = image
  const context = createCanvas(width, height).getContext('2d')
  context.drawImage(image, 0, 0)
  return {
    text: jsQR(context.getImageData(0, 0, width, height).data, width, height)?.data,
    width,
    colourAt: (x, y) => Buffer.from(context.getImageData(x, y, 1, 1).data.slice(0, 3)).toString('hex'),
  }
}
