// The operator's own look, read from BRAND_DIR at the start, and their legal links.
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { legacyHookDecode } from '@exodus/bytes/encoding.js'
import type { FastifyInstance } from 'fastify'
import { packagePath } from './package-path.js'
import { markup } from './pages.js'
import { defineService } from './service.js'
import { badSetting, type Settings } from './settings.js'
import { languageAmong, pageFiles } from './status-pages/page-files.js'

declare module 'fastify' {
  interface FastifyInstance {
    brand: ReturnType<typeof createBrand>
  }
}

export interface Logo {
  type: string
  bytes: Uint8Array
}

/** Each page carries the logo inside it. */
const MAX_LOGO_BYTES = 256 * 1024
const LOGOS = [
  { name: 'logo.svg', type: 'image/svg+xml', starts: /<svg[\s>]/ },
  { name: 'logo.png', type: 'image/png', starts: /^\x89PNG/ },
]

const FOOTER_STYLE =
  '<style>.legal { display: flex; flex-wrap: wrap; justify-content: center; gap: 0.25rem 1.25rem; margin: 0 1rem 2rem; font-size: 0.875rem; overflow-wrap: anywhere; } .legal a { color: var(--soft); }</style>\n'

/** No referrer is sent, since the address of a shared report is its secret. */
function footerOf(links: Settings['legalLinks']): string {
  const anchors = links.map(
    ({ label, url }) => markup`<a href="${url}" rel="noreferrer" dir="auto">${label}</a>\n`,
  )
  return links.length > 0 ? markup`<footer class="legal">\n${anchors}</footer>\n`.text : ''
}

const textIn = (path: string) => legacyHookDecode(readFileSync(path), 'utf-8')

function logoIn(folder: string): Logo | undefined {
  const { name, type = '', starts } = LOGOS.find((logo) => existsSync(join(folder, logo.name))) ?? {}
  if (!name) return undefined
  const bytes = name.endsWith('svg')
    ? Buffer.from(textIn(join(folder, name)))
    : readFileSync(join(folder, name))
  if (!starts?.test(bytes.toString('latin1')))
    throw badSetting('BRAND_DIR', `has a ${name} that is no such image`)
  if (bytes.length > MAX_LOGO_BYTES) throw badSetting('BRAND_DIR', `has a ${name} of over 256 KiB`)
  return { type, bytes }
}

/** The pages in a folder, as they are now. */
function pagesIn(folder: string, change: (html: string) => string) {
  if (!existsSync(folder)) return undefined
  const { nameFor, names, languages } = pageFiles(join(folder, '#.html'))
  const pages = new Map(names.map((name) => [name, change(textIn(join(folder, name)))]))
  return {
    languages,
    get: (page: number | string, language?: string) => pages.get(nameFor(page, language) ?? ''),
  }
}

function read(folder: string, changePage: (html: string) => string) {
  try {
    const names = readdirSync(folder)
    const theme = names.includes('theme.css') ? textIn(join(folder, 'theme.css')) : ''
    return {
      theme,
      logo: logoIn(folder),
      own: pagesIn(join(folder, 'errors'), changePage),
    }
  } catch (error) {
    const { code, path } = error as NodeJS.ErrnoException
    throw code
      ? badSetting('BRAND_DIR', `must name a folder that can be read, and ${path ?? folder} gives ${code}`)
      : error
  }
}

function createBrand(app: FastifyInstance) {
  const folder = app.settings.brandDir
  const footer = footerOf(app.settings.legalLinks)
  // An operator's page may leave its closing tags out.
  const withFooter = (html: string) => html.replace(/<\/body\s*>|<\/html\s*>|$/i, (end) => footer + end)
  const { theme = '', logo, own } = folder ? read(folder, withFooter) : {}
  if (folder && !theme && !logo && !own)
    app.warnings.add(
      'BRAND_DIR has none of theme.css, logo.svg, logo.png and errors/, so nothing is restyled.',
    )
  const style = (footer && FOOTER_STYLE) + (theme && `<style>${theme.replaceAll('</', '<\\/')}</style>\n`)
  const image = logo
    ? `<img class="logo" src="data:${logo.type};base64,${Buffer.from(logo.bytes).toString('base64')}" alt="" height="40">\n`
    : ''

  const isDressed = Boolean(style || image || own)

  /** One of Waypost's own pages, with the operator's theme after Waypost's, their logo and their legal links. */
  const dress = (html: string): string =>
    isDressed
      ? withFooter(html)
          .replace('</head>', () => `${style}</head>`)
          .replace('<h1>', () => `${image}<h1>`)
      : html

  const usual = isDressed ? pagesIn(packagePath('public/errors'), dress) : undefined
  if (usual) {
    const { defaultLanguage } = app.settings
    const all = [...usual.languages, ...(own?.languages ?? [])]
    const pageFor = (page: number | string, header?: string) =>
      own?.get(page, languageAmong(all, header, defaultLanguage)) ??
      usual.get(page, languageAmong(usual.languages, header, defaultLanguage))
    // An error's own page may be a warning, which the operator's page for the whole status would not give.
    app.statusPages.add(app, {
      pages: (status, header, ownPage) => pageFor(ownPage ?? status, header) ?? pageFor(status, header),
    })
  }

  return {
    dress,
    theme,
    logo: logo ?? { type: 'image/svg+xml', bytes: readFileSync(packagePath('public/icon.svg')) },
  }
}

export default defineService('brand', ['settings', 'statusPages', 'warnings'], createBrand)
