import { useLayoutEffect, useRef, useState } from 'preact/hooks'
import type { Domain } from '../../schemas/domains.js'
import { changeParams, type Params } from '../address.js'
import { api, apiUrl } from '../api.js'
import { Field, Fold, Form, Select, type Values } from '../parts/form.js'
import { changesIn, LinkFields } from './fields.js'
import { domainOptions } from './filters.js'
import { type Draft, ruleOf, Rules } from './rules.js'
import { Share, type Shared } from './share.js'

const CAMPAIGN = {
  utm_source: 'Source',
  utm_medium: 'Medium',
  utm_campaign: 'Campaign name',
  utm_term: 'Term',
  utm_content: 'Content',
}

/** Edits the text, since a URL parser would re-encode the rest of the query. */
function withCampaign(url: string, value: Values): string {
  const keys = Object.keys(CAMPAIGN).filter((key) => value(key).trim())
  if (keys.length === 0) return url
  const [, path, query = '', fragment = ''] = /^([^?#]*)(?:\?([^#]*))?(#.*)?$/s.exec(url.trim()) ?? []
  const kept = query.split('&').filter((pair) => pair && !keys.includes(pair.split('=')[0] ?? ''))
  return `${path}?${[...kept, ...keys.map((key) => `${key}=${encodeURIComponent(value(key).trim())}`)].join('&')}${fragment}`
}

export function Shorten({
  domains,
  params,
  onMade,
}: {
  domains: Domain[]
  params: Params
  onMade: () => void
}) {
  const section = useRef<HTMLElement>(null)
  const [rules, setRules] = useState<Draft[]>([])
  const [made, setMade] = useState<{ link?: Shared; count: number }>({ count: 0 })
  useLayoutEffect(() => section.current?.querySelector('input')?.focus({ preventScroll: true }), [made.count])

  async function create(value: Values): Promise<Shared> {
    const url = withCampaign(value('url'), value)
    const fields = {
      ...changesIn(value),
      code: value('code').trim() || undefined,
      domain: value('domain') || undefined,
      rules: rules.length > 0 ? rules.map(ruleOf) : undefined,
    }
    if (Object.values(fields).some((field) => field !== undefined))
      return api(apiUrl('/v1/links'), 'POST', { url, ...fields })
    const { data: code, shortUrl } = await api<{ data: string; shortUrl: string }>(
      apiUrl('/v1/url', { owned: true }),
      'POST',
      { url },
    )
    return { code, domain: null, shortUrl }
  }

  async function submit(value: Values): Promise<void> {
    const link = await create(value)
    if (params.code) changeParams({ code: '', on: '' }, true)
    setMade({ link, count: made.count + 1 })
    setRules([])
    onMade()
  }

  return (
    <section ref={section} class="card stack" aria-label="Shorten">
      <Form key={`${made.count} ${params.code}`} onSubmit={submit}>
        <div class="row starts">
          <Field
            class="grow big"
            hideLabel
            label="Destination"
            name="url"
            placeholder="Paste a long URL"
            inputMode="url"
            autocomplete="off"
            autocapitalize="none"
            spellcheck={false}
          />
          <button class="primary big">Shorten</button>
        </div>
        <Fold title="Options" open={Boolean(params.code)}>
          <LinkFields>
            <Field
              label="Code"
              name="code"
              hint="Generated if left empty"
              autocapitalize="none"
              defaultValue={params.code}
            />
            {domains.length > 0 && (
              <Select
                label="Domain"
                name="domain"
                value={params.on}
                options={domainOptions(domains, 'Default')}
              />
            )}
          </LinkFields>
          <Fold title="Campaign (UTM)">
            <div class="columns">
              {Object.entries(CAMPAIGN).map(([name, label]) => (
                <Field key={name} label={label} name={name} />
              ))}
            </div>
          </Fold>
          <Fold title="Rules">
            <Rules rules={rules} onChange={setRules} />
          </Fold>
        </Fold>
      </Form>
      <div role="status" hidden={!made.link}>
        {made.link && <Share link={made.link} />}
      </div>
    </section>
  )
}
