import type { ComponentChildren } from 'preact'
import type { Link, LinkChange } from '../../schemas/links.js'
import { commaList, fromInput, toInput } from '../format.js'
import { Check, Field, Fold, Select, type Values } from '../parts/form.js'

const STATUSES = [
  ['302', '302, temporary'],
  ['301', '301, permanent'],
  ['307', '307, temporary'],
  ['308', '308, permanent'],
] as const

const textsOf = (link?: Link) => ({
  // An input drops line breaks, which must not count as a change.
  title: link?.title?.replace(/[\r\n]+/g, ' ') ?? '',
  tags: link?.tags.join(', ') ?? '',
  startsAt: toInput(link?.startsAt),
  expiresAt: toInput(link?.expiresAt),
  maxVisits: String(link?.maxVisits ?? ''),
  fallbackUrl: link?.fallbackUrl ?? '',
  password: '',
  redirectStatus: String(link?.redirectStatus ?? 302),
  forwardQuery: link?.forwardQuery ? 'on' : '',
})

/** Only what was touched, so that an edit cannot round a time or split a tag that it never meant to change. */
export function changesIn(value: Values, link?: Link): LinkChange {
  const all: LinkChange = {
    title: value('title') || null,
    tags: commaList(value('tags')),
    startsAt: fromInput(value('startsAt')),
    expiresAt: fromInput(value('expiresAt')),
    maxVisits: value('maxVisits') ? Number(value('maxVisits')) : null,
    fallbackUrl: value('fallbackUrl') || null,
    password: value('password'),
    redirectStatus: Number(value('redirectStatus')) as Link['redirectStatus'],
    forwardQuery: Boolean(value('forwardQuery')),
  }
  const touched = Object.entries(textsOf(link))
    .filter(([name, text]) => value(name) !== text)
    .map(([name]) => name)
  return {
    ...Object.fromEntries(Object.entries(all).filter(([name]) => touched.includes(name))),
    ...(value('noPassword') && { password: null }),
  }
}

/** `children` are further fields for the first row. */
export function LinkFields({ link, children }: { link?: Link; children?: ComponentChildren }) {
  const texts = textsOf(link)
  return (
    <>
      <div class="columns">
        {children}
        <Field label="Title" name="title" defaultValue={texts.title} />
        <Field label="Tags" name="tags" hint="Separated by commas" defaultValue={texts.tags} />
      </div>
      <Fold title="Dates, cap and password" open={Boolean(link)}>
        <div class="columns">
          <Field label="Starts" name="startsAt" type="datetime-local" defaultValue={texts.startsAt} />
          <Field label="Expires" name="expiresAt" type="datetime-local" defaultValue={texts.expiresAt} />
          <Field label="Visit cap" name="maxVisits" type="number" defaultValue={texts.maxVisits} />
          <Field
            label="Fallback URL"
            name="fallbackUrl"
            hint="Where it leads once it has ended"
            defaultValue={texts.fallbackUrl}
          />
          <Field
            label="Password"
            name="password"
            type="password"
            autocomplete="new-password"
            hint={link?.hasPassword ? 'Leave empty to keep it' : undefined}
          />
          <Select
            label="Redirect"
            name="redirectStatus"
            options={[...STATUSES]}
            value={texts.redirectStatus}
          />
        </div>
        <div>
          <Check
            label="Pass the visitor's query on to the destination"
            name="forwardQuery"
            defaultChecked={link?.forwardQuery}
          />
          {link?.hasPassword && <Check label="Remove the password" name="noPassword" />}
        </div>
      </Fold>
    </>
  )
}
