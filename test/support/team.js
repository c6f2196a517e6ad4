import { startWithAdmin } from './service.js'

/** A service with a shared workspace that Ann owns. `join` signs someone up as a member. */
export async function startTeam(t, env) {
  const service = await startWithAdmin(t, env)
  const ann = await service.signUp('ann')
  const { id } = (await ann.post('/v1/workspaces', { name: 'Marketing' })).body
  const member = (person) => `/v1/workspaces/${id}/members/${person.user.id}`
  async function join(name, role) {
    const person = await service.signUp(name)
    await service.admin.put(member(person), { role })
    return person
  }
  const shared = async (fields, by = ann) =>
    (await by.post(`/v1/links?workspace=${id}`, { url: 'https://example.com/', ...fields })).body
  return { ...service, ann, id, member, join, shared }
}

/** A reply's status, and its error code if it has one. */
export const outcome = ({ status, body }) => (status < 400 ? status : `${status} ${body.code}`)
