import type { ComponentChildren } from 'preact'
import { useState } from 'preact/hooks'
import { api, apiUrl, everything } from '../api.js'
import { useLoad } from '../load.js'
import { Dialog } from '../parts/dialog.js'
import type { Values } from '../parts/form.js'

interface Question {
  title: string
  action: string
  fields: ComponentChildren
  onSubmit: (value: Values) => Promise<unknown>
  danger?: boolean
}

/** A list under one API path, with dialogs that change it. */
export function useRecords<T>(path: string) {
  const loaded = useLoad(path, () => everything<T>(path))
  const [question, setQuestion] = useState<Question>()
  const urlOf = (id: string) => apiUrl(`${path}/${encodeURIComponent(id)}`)
  function close(): void {
    setQuestion(undefined)
    loaded.reload()
  }
  const button = (label: string, asked: Question, className = 'small') => (
    <button class={className} onClick={() => setQuestion(asked)}>
      {label}
    </button>
  )

  return {
    loaded,
    urlOf,
    button,
    dialog: question && (
      <Dialog {...question} onClose={close}>
        {question.fields}
      </Dialog>
    ),
    removeButton: (action: string, id: string, name: string, consequence: string) =>
      button(
        action,
        {
          title: `${action} ${name}?`,
          action,
          danger: true,
          fields: <p>{consequence}</p>,
          onSubmit: () => api(urlOf(id), 'DELETE'),
        },
        'small danger',
      ),
  }
}
