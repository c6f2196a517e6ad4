import type { ComponentChildren } from 'preact'
import { useEffect, useId, useState } from 'preact/hooks'
import type { Loaded } from '../load.js'
import { Problem } from './form.js'

export function Card({ title, children }: { title: string; children: ComponentChildren }) {
  const id = useId()
  return (
    <section class="card stack" aria-labelledby={id}>
      <h2 id={id}>{title}</h2>
      {children}
    </section>
  )
}

export function Await<T>({
  loaded: { data, error, reload },
  children,
}: {
  loaded: Loaded<T>
  children: (data: T) => ComponentChildren
}) {
  if (data !== undefined) return <>{children(data)}</>
  if (!error) return <p class="empty">Loading…</p>
  return (
    <div class="row">
      <Problem error={error} />
      <button class="small" onClick={reload}>
        Try again
      </button>
    </div>
  )
}

/** A last heading of "Actions" is for screen readers only. */
export function Table({
  label,
  headings,
  rows,
  empty,
}: {
  label: string
  headings: string[]
  rows: ComponentChildren[][]
  empty?: string
}) {
  if (rows.length === 0) return empty ? <p class="soft">{empty}</p> : null
  return (
    <div class="scroll" role="group" aria-label={label} tabIndex={0}>
      <table class="table">
        <thead>
          <tr>
            {headings.map((heading) => (
              <th key={heading}>
                <span class={heading === 'Actions' ? 'unseen' : undefined}>{heading}</span>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((cells, row) => (
            <tr key={row}>
              {cells.map((cell, column) => (
                <td key={column} data-label={headings[column]}>
                  {cell}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  )
}

async function copy(text: string): Promise<void> {
  if (isSecureContext) return navigator.clipboard.writeText(text)
  // Plain HTTP has no clipboard API.
  const put = (event: ClipboardEvent) => {
    event.preventDefault()
    event.clipboardData?.setData('text/plain', text)
  }
  document.addEventListener('copy', put, { once: true })
  if (!document.execCommand('copy')) throw new Error('Copying was refused')
}

export function Copy({ text, class: className = 'small' }: { text: string; class?: string }) {
  const [outcome, setOutcome] = useState('')
  useEffect(() => {
    const timer = setTimeout(() => setOutcome(''), 2000)
    return () => clearTimeout(timer)
  }, [outcome])
  return (
    <button
      type="button"
      class={className}
      aria-live="polite"
      onClick={() =>
        void copy(text).then(
          () => setOutcome('Copied'),
          () => setOutcome('Cannot copy'),
        )
      }
    >
      {outcome || 'Copy'}
    </button>
  )
}
