import { Field } from '../parts/form.js'

const PARAMETERS = {
  utm_source: 'Source',
  utm_medium: 'Medium',
  utm_campaign: 'Campaign',
  utm_term: 'Term',
  utm_content: 'Content',
}

function partsOf(url: string) {
  const [, path = '', query, fragment = ''] = /^([^?#]*)(?:\?([^#]*))?(#.*)?$/s.exec(url) ?? []
  return { path, pairs: query ? query.split('&') : [], fragment }
}

/** Edits the text, since a URL parser would encode the rest of the query anew. */
function withParameter(url: string, key: string, value: string): string {
  const { path, pairs, fragment } = partsOf(url.trim())
  const index = pairs.findIndex((pair) => pair.split('=')[0] === key)
  pairs.splice(
    index < 0 ? pairs.length : index,
    1,
    ...(value ? [`${key}=${encodeURIComponent(value.toWellFormed())}`] : []),
  )
  return path + (pairs.length > 0 ? `?${pairs.join('&')}` : '') + fragment
}

export function Campaign({ urls, onChange }: { urls: string[]; onChange: (urls: string[]) => void }) {
  const values = new URLSearchParams(partsOf(urls[0] ?? '').pairs.join('&'))
  return (
    <fieldset disabled={!urls[0]?.split('?')[0]}>
      <legend>Campaign (UTM)</legend>
      <div class="columns tight">
        {Object.entries(PARAMETERS).map(([key, label]) => (
          <Field
            key={key}
            label={label}
            name={key}
            value={values.get(key) ?? ''}
            onInput={({ currentTarget }) =>
              onChange(urls.map((url) => withParameter(url, key, currentTarget.value)))
            }
          />
        ))}
      </div>
    </fieldset>
  )
}
