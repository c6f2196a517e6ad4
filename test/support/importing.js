import { startWithAdmin } from './service.js'

export const send = async (client, file, query = '') =>
  (await client.post(`/v1/import?${query}`, Buffer.from(file), { 'content-type': 'text/csv' })).body
export const counts = ({ created, updated, skipped, failed }) => [created, updated, skipped, failed]
export const notes = (list) => list.map(({ row, code }) => [row, code].filter(Boolean).join(' '))
export const stored = async (client) =>
  (await client.get('/v1/links?sort=createdAt&limit=1000')).body.items.map((link) => ({
    ...link,
    total: link.visits.total,
  }))

/** One service, emptied before each file that `fresh` sends. */
export async function importer(t, env) {
  const service = await startWithAdmin(t, env)
  async function fresh(file, query) {
    await service.db.collection('links').deleteMany()
    return send(service.admin, file, query)
  }
  const byCode = async () =>
    Object.fromEntries((await stored(service.admin)).map((link) => [link.code, link]))
  return { ...service, fresh, byCode }
}
