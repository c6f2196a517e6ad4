// A page of one workspace's list, on a service with that workspace alone and on one with a thousand.
import { expectOk, median, round, startWaypost, timed } from './setting.js'

const LINKS = 100

async function serviceWith(t, count, urls) {
  const { service, headers } = await startWaypost(t)
  const admin = service.anyone.with(headers)
  // Without the admin scope, so that the membership is really looked up.
  const { key } = await expectOk(admin.post('/v1/keys', { name: 'bench' }))
  let id
  for (let made = 0; made < count; made++) {
    ;({ id } = await expectOk(admin.post('/v1/workspaces', { name: `Team ${made}` })))
    await expectOk(
      admin.post(`/v1/batch?workspace=${id}`, { links: urls.slice(0, LINKS).map((url) => ({ url })) }),
    )
  }
  return () => timed(() => expectOk(service.anyone.get(`/v1/links?workspace=${id}`, { 'x-api-key': key })))
}

export async function workspaces(t, { urls }) {
  const pages = [await serviceWith(t, 1, urls), await serviceWith(t, 1000, urls)]
  const times = [[], []]
  for (let turn = 0; turn < 1200; turn++) times[turn % 2].push(await pages[turn % 2]())
  const [one, many] = times.map((runs) => median(runs.slice(400)) * 1000)
  console.log(
    `\nA page with 1,000 workspaces takes ${round(many, 1)} ms, ${round(many / one)} × what it takes with one`,
  )
}
