import { DEFAULT_HOST } from '../paths.js'
import { change, refuseIf, requireAdmin } from '../world.js'

export default {
  'block a reported link': {
    weight: 2,
    subjects: ['link', 'trash'],
    /** An entry may be an old one, whose link has been renamed, moved or deleted since. So a refused report does no harm. */
    async choose({ world, focus: { link }, chance, service, anAdmin }) {
      if (link)
        await service.send(0, undefined, 'POST', '/-/report', {
          link: `${link.domain ?? DEFAULT_HOST}/${link.code}`,
        })
      const { items } = await service.read('/v1/abuse-reports')
      const entry = chance.oneOf(items)
      const reported = Object.values(world.links).find(({ url }) => url === entry?.link.url)
      return reported && { by: anAdmin(), id: entry.id, serial: reported.serial }
    },
    request: ({ id }) => ['PATCH', '/v1/abuse-reports', { ids: [id], state: 'blocked' }],
    apply(world, deed) {
      const link = world.links[deed.serial]
      requireAdmin(world, deed.by)
      refuseIf(link.state === 'purged', 404)
      change(world, link, deed, { blocked: true })
      return 200
    },
  },
}
