// One seed's run: sends operations, keeps the model in step, and compares the two.
import { setTimeout as sleep } from 'node:timers/promises'
import pLimit from 'p-limit'
import { startReceiver } from '../support/receiver.js'
import { audienceChecks } from './audience.js'
import { chanceOf } from './chance.js'
import { differences, requireNone } from './differences.js'
import { casting, chooseFocus } from './focus.js'
import { operationNamed, operations } from './operations/index.js'
import { addressOf } from './paths.js'
import { GROUP_WORKSPACE } from './provider.js'
import { afterOperation, explainRace, miscounts } from './races.js'
import { recordsOfModel, recordsOfService } from './records.js'
import { leaksToUser } from './secrets.js'
import { startPair } from './service.js'
import { EVENTS, webhookChecks } from './webhooks.js'
import { answerAt, emptyWorld, linksOf } from './world.js'

const SUBJECTS = [
  ...['links', 'links', 'links', 'link', 'link', 'workspace', 'workspace', 'domain', 'domain'],
  ...['trash', 'user', 'member', 'conversion', 'code'],
]
const THEMES = [...new Set(SUBJECTS)]

/**
 * A run that does fewer things does each more often, and gets further with it. So of ten seeds in a row, one does
 * everything, and each of the others races over one subject and leaves some operations out.
 */
function repertoireOf(seed, chance) {
  const theme = [undefined, ...THEMES].at((seed - 1) % (THEMES.length + 1))
  if (!theme) return { subjects: SUBJECTS, operations, racesPercent: 25 }
  return {
    subjects: [theme],
    operations: operations.filter(({ name }) => name === 'create' || chance.percent(65)),
    racesPercent: 40,
  }
}

/** Visits, webhooks and other instances catch up in the background. */
const CATCH_UP_MS = 20_000

/** Gives the complaints that are left once the service has had time to catch up. */
async function lastingComplaints(checks) {
  const limit = pLimit(4)
  const deadline = Date.now() + CATCH_UP_MS
  for (let open = checks; ; await sleep(250)) {
    const complaints = await Promise.all(open.map((check) => limit(check)))
    open = open.filter((_, index) => complaints[index].length > 0)
    if (open.length === 0 || Date.now() > deadline) return complaints.flat()
  }
}

export async function startTrial(t, seed) {
  const chance = chanceOf(seed)
  const repertoire = repertoireOf(seed, chance)
  const service = await startPair(t)
  const receivers = new Map()
  const everShared = []
  /** What was sent and answered, for reading a failure. */
  const journal = []
  let world = emptyWorld()
  let steps = 0

  async function prepare(operation, focus, instance) {
    const step = ++steps
    const chosen = await operation.choose({ world, focus, chance, step, service, ...casting(world, chance) })
    return chosen && { operation, deed: { ...chosen, step, instance } }
  }

  async function send({ operation, deed }, mark = '') {
    const request = operation.request?.(deed)
    const reply = request
      ? await service.send(deed.instance, world.users[deed.by]?.token, ...request)
      : await operation.send(service, world, deed)
    service.noteFinished(deed, operation.changesDomains && reply.status < 400)
    const what = JSON.stringify(request ?? deed.address)
    journal.push(
      `${deed.step}${mark} ${operation.name} by ${deed.by} on ${deed.instance}: ${what} -> ${reply.status}`,
    )
    requireNone(reply.status >= 500 ? [`step ${deed.step} failed: ${reply.text}\n${service.logs()}`] : [])
    if (operation.name === 'share' && reply.body.url) everShared.push(reply.body.url)
    return { operation, deed, reply }
  }

  function moveOn(next, calls) {
    const worlds = [world, next, ...calls.map((call) => afterOperation(world, call).world)]
    const leaks = calls
      .filter(({ operation }) => operation.request)
      .flatMap(({ deed, reply }) => leaksToUser(reply.text, deed.by, worlds))
    requireNone(leaks.map((secret) => `the reply shows ${secret}`))
    world = next
  }

  async function perform({ operation, deed }) {
    const call = await send({
      operation,
      deed: { ...deed, moment: steps, instance: await service.knowingDomains(deed.instance) },
    })
    const { status, world: next } = afterOperation(world, call)
    const wrongStatus = differences({ status: call.reply.status }, { status })
    requireNone(wrongStatus.map((line) => `${line}: ${call.reply.location ?? call.reply.text}`))
    requireNone(miscounts(next, [call]))
    moveOn(next, [call])
  }

  async function takeStep() {
    const call = await prepare(
      chance.weighted(repertoire.operations),
      chooseFocus(world, chance),
      chance.below(2),
    )
    if (call) await perform(call)
  }

  async function race() {
    const subject = chance.oneOf(repertoire.subjects)
    const focus = chooseFocus(world, chance, subject)
    const rivals = operations.flatMap((operation) =>
      operation.subjects.filter((one) => one === subject).map(() => operation),
    )
    const first = chance.oneOf(rivals)
    const second = chance.oneOf(rivals.filter((other) => other !== first || !first.isAloneOfItsKind))
    const planned = [
      await prepare(first, focus, chance.below(2)),
      await prepare(second, focus, chance.below(2)),
    ]
    if (!planned.every(Boolean)) return
    await service.awaitDomains()
    const calls = await Promise.all(
      planned.map(({ operation, deed }) =>
        send({ operation, deed: { ...deed, moment: steps } }, ' (at once)'),
      ),
    )
    moveOn(explainRace(world, calls, await recordsOfService(service)), calls)
  }

  const performNamed = (name, chosen) =>
    perform({ operation: operationNamed(name), deed: { ...chosen, step: ++steps, instance: 0 } })

  async function addWebhook(by, workspace) {
    const client = { post: (path, body) => service.send(0, world.users[by].token, 'POST', path, body) }
    const receiver = await startReceiver(t, client, EVENTS, `?workspace=${workspace}`)
    receivers.set(receiver.webhook.id, receiver)
    world.webhooks.push({ id: receiver.webhook.id, workspace, voucher: by })
  }

  /** Five people, and two teams with two owners, an editor or a viewer, and a webhook each. A sixth comes from the provider. */
  async function populate() {
    for (const name of ['admin', 'ann', 'ben', 'cat', 'dan']) await performNamed('sign up', { name })
    const [admin, ...people] = Object.keys(world.users)
    service.useAdmin(world.users[admin].token)
    for (const [founder, ...others] of [people, people.toReversed().slice(0, 3)]) {
      await performNamed('create a workspace', { by: founder })
      const workspace = Object.keys(world.workspaces).at(-1)
      for (const [index, user] of others.entries())
        await performNamed('change a role', {
          by: admin,
          workspace,
          user,
          role: ['owner', 'viewer', 'editor'][index],
        })
      await addWebhook(founder, workspace)
    }
    await addWebhook(people[1], people[1])
    await service.provider.makeWorkspace(people[2])
    world.workspaces[GROUP_WORKSPACE] = {
      id: GROUP_WORKSPACE,
      members: { [people[2]]: 'owner' },
      directRoles: {},
    }
    await performNamed('arrive from the provider', { name: 'eve' })
    for (const host of ['one.example', 'two.example']) await performNamed('add a domain', { by: admin, host })
    await service.awaitDomains()
  }

  async function compare() {
    await service.awaitDomains()
    const sameRecords = async () => differences(await recordsOfService(service), recordsOfModel(world))
    const checks = [
      sameRecords,
      ...audienceChecks(service, world, everShared),
      ...webhookChecks(receivers, world),
    ]
    requireNone(await lastingComplaints(checks))
  }

  async function kill() {
    const instance = chance.below(2)
    journal.push(`instance ${instance} is killed`)
    await service.killAndRestart(instance)
  }

  /** Both instances answer for each link without a cap as they would with the database. */
  async function visitWithoutDatabase() {
    const operation = operationNamed('visit')
    for (const link of linksOf(world, 'live'))
      for (const instance of [0, 1]) {
        const address = addressOf(link)
        if (link.maxVisits === null) await perform({ operation, deed: { address, step: ++steps, instance } })
        else {
          const { status } = await service.browse(instance, 'GET', address)
          const isKnownToBeOver = status === 410 && answerAt(world, address) === 410
          requireNone(status === 503 || isKnownToBeOver ? [] : [`the capped ${link.code} gave ${status}`])
        }
      }
  }

  async function outage() {
    const instance = chance.below(2)
    journal.push(`the database goes away, and instance ${instance} is killed and started without it`)
    await service.duringOutage(instance, visitWithoutDatabase)
    journal.push('the database is back')
  }

  return {
    journal,
    kill,
    outage,
    populate,
    compare,
    backUpAndRestore: service.backUpAndRestore,
    async sendSequence(length) {
      for (let sent = 0; sent < length; sent++)
        await (chance.percent(repertoire.racesPercent) ? race() : takeStep())
    },
  }
}
