// The dashboard's language. It is loaded before the rest, so any module may translate as it loads.
import { IntlMessageFormat } from 'intl-messageformat'
import type { ComponentChildren } from 'preact'
import type { Catalogue, Translate } from '../schemas/messages.js'

type Values = Record<string, ComponentChildren | ((parts: ComponentChildren[]) => ComponentChildren)>

export let LANGUAGE = 'en'
/** The language with the browser's region, if it has one for it: dates differ between en-GB and en-US. */
export let LOCALE = 'en'

const messages = new Map<string, string>()
const formats = new Map<string, IntlMessageFormat>()

async function addTexts(name: string): Promise<void> {
  const catalogue = (await (await fetch(`languages/${name}.json`)).json()) as Required<Catalogue>
  for (const [message, text] of Object.entries(catalogue.dashboard)) messages.set(message, text)
  document.documentElement.dir = catalogue.direction
}

let laterTexts: Promise<void> | undefined

/** For the parts that are fetched when they are first shown. */
export const loadLaterTexts = async (): Promise<void> =>
  LANGUAGE === 'en' ? undefined : (laterTexts ??= addTexts(`${LANGUAGE}.later`))

export async function loadLanguage(tag: string): Promise<void> {
  if (tag !== 'en') await addTexts(tag)
  LANGUAGE = tag
  LOCALE =
    navigator.languages.find((wanted) => /^\w+-[A-Z]{2}$/.test(wanted) && wanted.startsWith(`${tag}-`)) ?? tag
  document.documentElement.lang = tag
}

function formatOf(message: string): IntlMessageFormat {
  const format = formats.get(message) ?? new IntlMessageFormat(messages.get(message) ?? message, LOCALE)
  formats.set(message, format)
  return format
}

export const t: Translate = (message, values) => String(formatOf(message).format(values))

/** For a message with elements in it. A function among the values draws the tag of its name. */
export const rich = (message: string, values: Values): ComponentChildren =>
  formatOf(message).format<ComponentChildren>(values)
