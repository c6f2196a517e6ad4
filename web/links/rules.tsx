import { useState } from 'preact/hooks'
import type { Conditions, Rule } from '../../schemas/links.js'
import { commaList, fromInput, toInput } from '../format.js'
import { Field, Select } from '../parts/form.js'

type Kind = keyof Conditions

const KINDS: Record<Kind, [label: string, example: string]> = {
  device: ['Device', 'mobile, tablet, desktop'],
  os: ['System', 'iOS, Android'],
  browser: ['Browser', 'Safari, Firefox'],
  language: ['Language', 'de, pt-BR'],
  country: ['Country', 'DE, AT'],
  ip: ['Address range', '192.0.2.0/24'],
  query: ['Query', 'source=poster&present&!absent'],
  after: ['After', ''],
  before: ['Before', ''],
}

/** A rule as it is typed. */
export interface Draft {
  when: Partial<Record<Kind, string>>
  targets: { url: string; weight: string }[]
}

const isTime = (kind: Kind) => kind === 'after' || kind === 'before'
const kindsOf = (when: Draft['when'] | Conditions) => Object.keys(when) as Kind[]

function conditionText(value: NonNullable<Conditions[Kind]>): string {
  if (typeof value === 'string') return toInput(value)
  if (Array.isArray(value)) return value.join(', ')
  const pair = ([key, wanted]: [string, string | boolean]) =>
    typeof wanted === 'string'
      ? new URLSearchParams([[key, wanted]]).toString()
      : (wanted ? '' : '!') + encodeURIComponent(key)
  return Object.entries(value).map(pair).join('&')
}

function conditionValue(kind: Kind, text: string): unknown {
  if (kind !== 'query') return isTime(kind) ? fromInput(text) : commaList(text)
  const pairs = text
    .split('&')
    .flatMap((pair) =>
      [...new URLSearchParams(pair.replace(/^!/, ''))].map(([key, value]) => [
        key,
        pair.includes('=') ? value : !pair.startsWith('!'),
      ]),
    )
  return Object.fromEntries(pairs)
}

export const draftOf = ({ when = {}, url = '', split = [{ url, weight: 1 }] }: Rule): Draft => ({
  when: Object.fromEntries(kindsOf(when).map((kind) => [kind, conditionText(when[kind] ?? '')])),
  targets: split.map((part) => ({ url: part.url, weight: String(part.weight) })),
})

export const ruleOf = ({ when, targets }: Draft): Rule => ({
  when: Object.fromEntries(kindsOf(when).map((kind) => [kind, conditionValue(kind, when[kind] ?? '')])),
  ...(targets.length > 1
    ? { split: targets.map(({ url, weight }) => ({ url, weight: Number(weight) })) }
    : { url: targets[0]?.url }),
})

function RuleFields({
  rule: { when, targets },
  index,
  onChange,
}: {
  rule: Draft
  index: number
  onChange: (change: Partial<Draft>) => void
}) {
  const name = `rules.${index}`
  const [adding, setAdding] = useState<string>('device')
  const unused = (Object.keys(KINDS) as Kind[]).filter((kind) => !(kind in when))
  const next = unused.find((kind) => kind === adding) ?? unused[0]
  const setTarget = (at: number, change: object) =>
    onChange({ targets: targets.map((target, other) => (other === at ? { ...target, ...change } : target)) })
  const isSplit = targets.length > 1

  return (
    <>
      {kindsOf(when).map((kind) => (
        <div class="row ends" key={kind}>
          <Field
            class="grow"
            label={KINDS[kind][0]}
            name={`${name}.when.${kind}`}
            type={isTime(kind) ? 'datetime-local' : 'text'}
            placeholder={KINDS[kind][1]}
            value={when[kind]}
            onInput={(event) => onChange({ when: { ...when, [kind]: event.currentTarget.value } })}
          />
          <button
            type="button"
            onClick={() =>
              onChange({ when: Object.fromEntries(Object.entries(when).filter(([other]) => other !== kind)) })
            }
          >
            Remove
          </button>
        </div>
      ))}
      {next && (
        <div class="row">
          <Select
            hideLabel
            label="Kind of condition"
            name="kind"
            value={next}
            onChange={setAdding}
            options={unused.map((kind) => [kind, KINDS[kind][0]])}
          />
          <button type="button" onClick={() => onChange({ when: { ...when, [next]: '' } })}>
            Add condition
          </button>
        </div>
      )}
      {targets.map(({ url, weight }, at) => (
        <div class="row ends" key={at}>
          <Field
            class="grow"
            label="Send to"
            name={isSplit ? `${name}.split.${at}.url` : `${name}.url`}
            value={url}
            onInput={(event) => setTarget(at, { url: event.currentTarget.value })}
          />
          {isSplit && (
            <Field
              label="Weight"
              name={`${name}.split.${at}.weight`}
              type="number"
              min={0}
              step="any"
              value={weight}
              onInput={(event) => setTarget(at, { weight: event.currentTarget.value })}
            />
          )}
          {isSplit && (
            <button type="button" onClick={() => onChange({ targets: targets.toSpliced(at, 1) })}>
              Remove
            </button>
          )}
        </div>
      ))}
    </>
  )
}

export function Rules({ rules, onChange }: { rules: Draft[]; onChange: (rules: Draft[]) => void }) {
  return (
    <>
      <p class="fine">
        The first rule whose conditions all hold decides where a visitor goes. Everyone else gets the
        destination.
      </p>
      {rules.map((rule, index) => {
        const change = (changed: Partial<Draft>) => onChange(rules.with(index, { ...rule, ...changed }))
        return (
          <fieldset class="stack" key={index}>
            <legend>Rule {index + 1}</legend>
            <RuleFields rule={rule} index={index} onChange={change} />
            <div class="row">
              <button
                type="button"
                class="small"
                onClick={() => change({ targets: [...rule.targets, { url: '', weight: '1' }] })}
              >
                Split with another URL
              </button>
              {index > 0 && (
                <button
                  type="button"
                  class="small"
                  onClick={() => onChange(rules.toSpliced(index, 1).toSpliced(index - 1, 0, rule))}
                >
                  Move up
                </button>
              )}
              <button type="button" class="small danger" onClick={() => onChange(rules.toSpliced(index, 1))}>
                Remove rule
              </button>
            </div>
          </fieldset>
        )
      })}
      <div>
        <button type="button" onClick={() => onChange([...rules, draftOf({})])}>
          Add a rule
        </button>
      </div>
    </>
  )
}
