import { useRef } from 'preact/hooks'
import type { Rule } from '../../schemas/links.js'
import { percent } from '../format.js'
import { Check, Field } from '../parts/form.js'
import { IconButton } from '../parts/icon.js'
import { ConditionFields } from './conditions.js'

type Split = NonNullable<Rule['split']>

function Destinations({
  field,
  rule,
  onChange,
}: {
  field: string
  rule: Rule
  onChange: (rule: Rule) => void
}) {
  const { when, sticky, url = '', split = [{ url, weight: 50 }] } = rule
  const set = (next: Split) =>
    onChange(next.length > 1 ? { when, split: next, sticky } : { when, url: next[0]?.url })
  const total = split.reduce((sum, { weight }) => sum + weight, 0)
  const isSplit = rule.split !== undefined
  return (
    <>
      {split.map((part, index) => (
        <div key={index} class="row starts">
          <Field
            class="grow"
            label={isSplit ? `Variant ${index + 1}` : 'Send to'}
            name={isSplit ? `${field}.split.${index}.url` : `${field}.url`}
            inputMode="url"
            value={part.url}
            onInput={({ currentTarget }) => set(split.with(index, { ...part, url: currentTarget.value }))}
          />
          {isSplit && (
            <>
              <Field
                class="number"
                label="Weight"
                name={`${field}.split.${index}.weight`}
                type="number"
                min={0}
                step="any"
                hint={percent(total > 0 ? part.weight / total : 0)}
                key={split.length}
                defaultValue={String(part.weight)}
                onInput={({ currentTarget }) =>
                  set(split.with(index, { ...part, weight: Number(currentTarget.value) }))
                }
              />
              {split.length > 1 && (
                <IconButton
                  name="close"
                  label={`Remove variant ${index + 1}`}
                  onClick={() => set(split.toSpliced(index, 1))}
                />
              )}
            </>
          )}
        </div>
      ))}
      {isSplit && (
        <Check
          label="A visitor keeps their variant"
          checked={sticky ?? false}
          onChange={() => onChange({ ...rule, sticky: !sticky || undefined })}
        />
      )}
      <div>
        <button
          type="button"
          class="small"
          onClick={() => set([...split, { url: '', weight: split.at(-1)?.weight ?? 50 }])}
        >
          {isSplit ? 'Add a variant' : 'Split the visitors'}
        </button>
      </div>
    </>
  )
}

export function Rules({ rules, onChange }: { rules: Rule[]; onChange: (rules: Rule[]) => void }) {
  // Some fields hold their own text, so they are drawn anew when rules change places.
  const moves = useRef(0)
  const frame = useRef<HTMLFieldSetElement>(null)
  function move(next: Rule[]): void {
    moves.current++
    frame.current?.querySelector<HTMLElement>('.add')?.focus()
    onChange(next)
  }
  return (
    <fieldset ref={frame} class="stack snug">
      <legend>Rules</legend>
      <p class="fine">The first rule that fits a visitor decides. Everyone else goes to the destination.</p>
      {rules.map((rule, index) => (
        <div
          key={`${moves.current} ${index}`}
          class="rule stack snug"
          role="group"
          aria-label={`Rule ${index + 1}`}
        >
          <div class="row">
            <strong class="grow">Rule {index + 1}</strong>
            {index > 0 && (
              <IconButton
                name="up"
                label="Move up"
                onClick={() => move(rules.toSpliced(index, 1).toSpliced(index - 1, 0, rule))}
              />
            )}
            <IconButton
              name="close"
              label="Remove this rule"
              onClick={() => move(rules.toSpliced(index, 1))}
            />
          </div>
          <ConditionFields
            field={`rules.${index}.when`}
            when={rule.when ?? {}}
            onChange={(when) => onChange(rules.with(index, { ...rule, when }))}
          />
          <Destinations
            field={`rules.${index}`}
            rule={rule}
            onChange={(changed) => onChange(rules.with(index, changed))}
          />
        </div>
      ))}
      <div>
        <button type="button" class="small add" onClick={() => onChange([...rules, { when: {}, url: '' }])}>
          Add a rule
        </button>
      </div>
    </fieldset>
  )
}
