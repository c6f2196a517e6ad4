import type { Domain } from '../../schemas/domains.js'
import type { Tag } from '../../schemas/links.js'
import { changeParams, type Params } from '../address.js'
import { everything } from '../api.js'
import { useLoad } from '../load.js'
import { Check, Select } from '../parts/form.js'

export const useDomains = (): Domain[] =>
  useLoad('domains', () => everything<Domain>('/v1/domains')).data ?? []

export const domainOptions = (domains: Domain[], first: string) => [
  ['', first] as const,
  ...domains.map(({ host }) => [host, host] as const),
]

interface Props {
  params: Params
  domains: Domain[]
  isAdmin: boolean
  /** Changes when tags may have. */
  version?: number
}

/** Which links a page is about. */
export function GroupFilters({ params: { tag = '', domain = '', all }, domains, isAdmin, version }: Props) {
  const tags = useLoad(`${all} ${version}`, () => everything<Tag>('/v1/tags', { all })).data ?? []
  const names = [...new Set([tag, ...tags.map(({ name }) => name)])].filter(Boolean).sort()
  const set = (name: string) => (value: string | boolean) => changeParams({ [name]: value, pages: '' })
  return (
    <>
      <Select
        class="filter"
        hideLabel
        label="Tag"
        name="tag"
        value={tag}
        onChange={set('tag')}
        options={[['', 'All tags'], ...names.map((name) => [name, name] as const)]}
      />
      {domains.length > 0 && (
        <Select
          class="filter"
          hideLabel
          label="On domain"
          name="domain"
          value={domain}
          onChange={set('domain')}
          options={domainOptions(domains, 'All domains')}
        />
      )}
      {isAdmin && <Check label="Everyone's" checked={Boolean(all)} onChange={() => set('all')(!all)} />}
    </>
  )
}
