import type { ComponentChildren } from 'preact'
import { useEffect, useId, useState } from 'preact/hooks'
import { type Loaded, refresh } from '../load.js'
import { Icon } from './icon.js'

export function Card({
  title,
  tools,
  children,
}: {
  title: string
  tools?: ComponentChildren
  children: ComponentChildren
}) {
  const id = useId()
  return (
    <section class="card stack" aria-labelledby={id}>
      <div class="row card-head">
        <h2 id={id}>{title}</h2>
        {tools}
      </div>
      {children}
    </section>
  )
}

export function Await<T>({
  loaded: { data, error },
  children,
}: {
  loaded: Loaded<T>
  children: (data: T) => ComponentChildren
}) {
  if (data !== undefined) return <>{children(data)}</>
  if (!error)
    return (
      <p class="empty loading" aria-busy="true">
        Loading…
      </p>
    )
  const isOffline = error.body.code === 'unreachable' && !navigator.onLine
  return (
    <div class="empty stack" role="alert">
      <strong>
        {isOffline
          ? 'You are offline'
          : error.body.statusCode === 404
            ? 'This is not here'
            : 'This could not be loaded'}
      </strong>
      <span class="wrap">{isOffline ? 'It loads by itself once you are back online.' : error.message}</span>
      <div>
        <button class="small" onClick={refresh}>
          Try again
        </button>
      </div>
    </div>
  )
}

export const Empty = ({ title, children }: { title: string; children?: ComponentChildren }) => (
  <p class="empty">
    <strong>{title}</strong>
    {children}
  </p>
)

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

export async function copy(text: string): Promise<void> {
  if (isSecureContext) return navigator.clipboard.writeText(text)
  // Plain HTTP has no clipboard API.
  const put = (event: ClipboardEvent) => {
    event.preventDefault()
    event.clipboardData?.setData('text/plain', text)
  }
  document.addEventListener('copy', put, { once: true })
  if (!document.execCommand('copy')) throw new Error('Copying was refused')
}

export function Copy({
  text,
  label,
  class: className = 'small',
}: {
  text: string
  label?: string
  class?: string
}) {
  const [outcome, setOutcome] = useState('')
  useEffect(() => {
    const timer = setTimeout(() => setOutcome(''), 2000)
    return () => clearTimeout(timer)
  }, [outcome])
  const onClick = () =>
    void copy(text).then(
      () => setOutcome('Copied'),
      () => setOutcome('Cannot copy'),
    )
  return (
    <button
      type="button"
      class={label ? 'bare' : className}
      title={label}
      aria-live="polite"
      onClick={onClick}
    >
      {label && outcome !== 'Cannot copy' ? (
        <>
          <Icon name={outcome ? 'done' : 'copy'} />
          <span class="unseen">{outcome || label}</span>
        </>
      ) : (
        outcome || 'Copy'
      )}
    </button>
  )
}

/** Something that is shown once, to be passed on. */
export const Secret = ({ text, children }: { text: string; children: ComponentChildren }) => (
  <div class="made" role="status">
    <div class="grow">
      {children}
      <br />
      <code>{text}</code>
    </div>
    <Copy text={text} class="primary" />
  </div>
)

/** A page of its own, for someone who may not be signed in. */
export const Notice = ({ title, children }: { title: string; children: ComponentChildren }) => (
  <main class="notice stack">
    <img class="logo" src="logo" height={40} alt="" />
    <h1 class="wrap">{title}</h1>
    {children}
  </main>
)
