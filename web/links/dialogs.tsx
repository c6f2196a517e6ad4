import { useState } from 'preact/hooks'
import type { Link } from '../../schemas/links.js'
import { api, linkUrl } from '../api.js'
import { commaList, counted, readable } from '../format.js'
import { Dialog } from '../parts/dialog.js'
import { Field, Fold, type Values } from '../parts/form.js'
import { changesIn, LinkFields } from './fields.js'
import { type Draft, draftOf, ruleOf, Rules } from './rules.js'
import { addTags, saveChange } from './save.js'

interface Props {
  links: Link[]
  onClose: () => void
}

const nameOf = ([first, ...more]: Link[]) =>
  first && more.length === 0 ? readable(first) : counted(more.length + 1, 'link')

export function EditLink({ link, onClose }: { link: Link; onClose: () => void }) {
  const [rules, setRules] = useState<Draft[]>()
  const save = (value: Values) =>
    saveChange(link, {
      url: value('url') === link.url ? undefined : value('url'),
      ...changesIn(value, link),
      rules: rules?.map(ruleOf),
    })
  return (
    <Dialog wide title={`Edit ${readable(link)}`} action="Save" onSubmit={save} onClose={onClose}>
      <Field label="Destination" name="url" inputMode="url" defaultValue={link.url} />
      <LinkFields link={link} />
      <Fold title="Rules" open={link.rules.length > 0}>
        <Rules rules={rules ?? link.rules.map(draftOf)} onChange={setRules} />
      </Fold>
    </Dialog>
  )
}

export function DeleteLinks({ links, onClose }: Props) {
  // After a failure, a second try goes on from where the first stopped.
  const [left] = useState(() => [...links])
  async function remove(): Promise<void> {
    for (; left[0]; left.shift()) await api(linkUrl(left[0]), 'DELETE')
  }
  return (
    <Dialog danger title={`Delete ${nameOf(links)}?`} action="Delete" onSubmit={remove} onClose={onClose}>
      <p>A deleted link stops working at once and loses its statistics. This cannot be undone.</p>
    </Dialog>
  )
}

export function TagLinks({ links, onClose }: Props) {
  async function tag(value: Values): Promise<void> {
    for (const link of links) await addTags(link, commaList(value('tags')))
  }
  return (
    <Dialog title={`Tag ${nameOf(links)}`} action="Add tags" onSubmit={tag} onClose={onClose}>
      <Field label="Tags" name="tags" hint="Separated by commas" required />
    </Dialog>
  )
}
