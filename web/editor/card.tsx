import { useState } from 'preact/hooks'
import type { Card } from '../../schemas/links.js'
import { useSettled } from '../load.js'
import { Field } from '../parts/form.js'

const PARTS = [
  ['title', 'Card title'],
  ['description', 'Card text'],
  ['image', 'Card image'],
] as const

export function CardFields({
  card,
  host,
  onChange,
}: {
  card: Card | null
  host: string
  onChange: (card: Card | null) => void
}) {
  const [isOpen, setOpen] = useState(card !== null)
  const image = useSettled(card?.image, 600)
  function set(name: keyof Card, text: string): void {
    const next = { ...card, [name]: text || null }
    onChange(Object.values(next).some(Boolean) ? next : null)
  }
  return (
    <fieldset class="stack snug">
      <legend>Card</legend>
      <p class="fine">What chat apps show for this link, in place of the destination's own preview.</p>
      {isOpen ? (
        <div class="columns">
          <div class="stack snug">
            {PARTS.map(([name, label]) => (
              <Field
                key={name}
                label={label}
                name={`card.${name}`}
                dir="auto"
                placeholder={name === 'image' ? 'https://…' : undefined}
                value={card?.[name] ?? ''}
                onInput={({ currentTarget }) => set(name, currentTarget.value)}
              />
            ))}
          </div>
          <figure class="chat-card wrap" aria-label="Preview of the card">
            {image?.startsWith('https://') && <img src={image} alt="" referrerpolicy="no-referrer" />}
            <span class="fine">{host}</span>
            <strong dir="auto">{card?.title ?? 'No title'}</strong>
            <span dir="auto">{card?.description}</span>
          </figure>
        </div>
      ) : (
        <div>
          <button type="button" class="small" onClick={() => setOpen(true)}>
            Add a card
          </button>
        </div>
      )}
    </fieldset>
  )
}
