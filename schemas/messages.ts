// Texts for people are written in English, in ICU's message syntax, and are their own keys in `public/languages/`.

/** Puts a message into the reader's language. Its first argument must be a literal, or come from `message`. */
export type Translate = (message: string, values?: Record<string, string | number | Date>) => string

/** Marks a text for the catalogue, where it is translated later. */
export const message = (text: string): string => text

/** What a file in `public/languages/` holds. One without `dashboard` is for visitors alone. */
export interface Catalogue {
  direction: 'ltr' | 'rtl'
  pages: Record<string, string>
  dashboard?: Record<string, string>
  /** Goes with `dashboard`, and is never sent to a browser. */
  mail?: Record<string, string>
}
