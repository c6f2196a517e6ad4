import type { Link, LinkChange } from '../../schemas/links.js'
import { api, ApiError, linkUrl } from '../api.js'

/** Tags and rules are sent as whole lists, so a change to them is made on the link as it is now. */
export async function saveChange(seen: Link, change: LinkChange): Promise<void> {
  if (Object.values(change).every((value) => value === undefined)) return
  const now = change.tags || change.rules ? await api<Link>(linkUrl(seen)) : seen
  if (change.rules && JSON.stringify(now.rules) !== JSON.stringify(seen.rules))
    throw new ApiError({
      message:
        "This link's rules were changed elsewhere meanwhile, so nothing was saved. Open it again to see them.",
    })
  const wanted = change.tags
  const tags = wanted && [
    ...now.tags.filter((tag) => wanted.includes(tag) || !seen.tags.includes(tag)),
    ...wanted.filter((tag) => !seen.tags.includes(tag) && !now.tags.includes(tag)),
  ]
  await api(linkUrl(seen), 'PATCH', { ...change, tags })
}

export async function addTags(link: Link, added: string[]): Promise<void> {
  const { tags } = await api<Link>(linkUrl(link))
  await api(linkUrl(link), 'PATCH', { tags: [...new Set([...tags, ...added])] })
}
