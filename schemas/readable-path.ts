/** Spaces and signs that cannot be seen, or that turn the text round, stay encoded. */
export const readablePath = (path: string) =>
  path.replaceAll('%7Bpath%7D', '{path}').replace(/(%[89a-f][\da-f])+/gi, (bytes) => {
    try {
      return decodeURIComponent(bytes).replace(/(?!\u200d)[\p{C}\p{Z}]/gu, encodeURIComponent)
    } catch {
      return bytes
    }
  })
