import { type ComponentChildren, createContext } from 'preact'
import { useContext, useId, useLayoutEffect, useRef } from 'preact/hooks'
import { Form, type Values } from './form.js'

/** While the sign-in form shows, an open dialog must not hold the page. */
export const Suspended = createContext(false)

interface Props {
  title: string
  action: string
  danger?: boolean
  wide?: boolean
  onSubmit: (value: Values) => Promise<unknown>
  onClose: () => void
  children?: ComponentChildren
}

/** A form over the page. The browser keeps the focus inside, and gives it back. */
export function Dialog({ title, action, danger, wide, onSubmit, onClose, children }: Props) {
  const dialog = useRef<HTMLDialogElement>(null)
  const suspended = useContext(Suspended)
  const id = useId()
  useLayoutEffect(() => {
    const element = dialog.current
    if (!suspended) element?.showModal()
    return () => element?.close()
  }, [suspended])

  return (
    <dialog ref={dialog} class={wide ? 'card' : 'card narrow'} aria-labelledby={id} onCancel={onClose}>
      <Form onSubmit={(value) => onSubmit(value).then(onClose)}>
        <h2 id={id} class="wrap">
          {title}
        </h2>
        {children}
        <div class="row">
          <button type="button" onClick={onClose}>
            Cancel
          </button>
          <button class={danger ? 'primary danger' : 'primary'}>{action}</button>
        </div>
      </Form>
    </dialog>
  )
}
