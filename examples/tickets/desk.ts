import { type Static, Type } from '@sinclair/typebox'
import type { FastifyInstance } from 'fastify'
import { defineService } from 'waypost/app'
import type { Stored } from 'waypost/mongo'
import type { TicketRecord } from './repositories.js'

const Text = Type.String({ minLength: 1, maxLength: 200 })
const Texts = Type.Optional(Type.Array(Text, { maxItems: 20, uniqueItems: true }))
const closed = { additionalProperties: false }
export const NewTicket = Type.Object(
  { title: Text, reporter: Type.String({ format: 'email' }), labels: Texts, tasks: Texts },
  closed,
)
export const TicketChange = Type.Object(
  { title: Type.Optional(Text), closed: Type.Optional(Type.Boolean()), labels: Texts, tasks: Texts },
  closed,
)

function createDesk({ repositories }: FastifyInstance) {
  const { tickets, users, organisations, tasks, labels } = repositories

  const idOf = async (named: typeof labels, name: string) =>
    ((await named.list({ name }))[0] ?? (await named.create({ name }))).id
  const labelIds = (names: string[]) => Promise.all(names.map((name) => idOf(labels, name)))

  async function reporterId(name: string): Promise<string> {
    const organisationId = await idOf(organisations, name.slice(name.indexOf('@') + 1))
    return ((await users.list({ name }))[0] ?? (await users.create({ name, organisationId }))).id
  }

  async function setTasks(ticketId: string, texts: string[]): Promise<void> {
    await tasks.removeAll({ ticketId })
    for (const text of texts) await tasks.create({ ticketId, text })
  }

  async function show({ id, title, closed, ...ids }: Stored<TicketRecord>) {
    const reporter = await users.get(ids.reporterId)
    return {
      id,
      title,
      closed,
      reporter: reporter.name,
      organisation: (await organisations.get(reporter.organisationId)).name,
      labels: await Promise.all(ids.labelIds.map(async (labelId) => (await labels.get(labelId)).name)),
      tasks: (await tasks.list({ ticketId: id })).map(({ text }) => text),
    }
  }

  return {
    list: async () => Promise.all((await tickets.list()).map(show)),
    get: async (id: string) => show(await tickets.get(id)),

    async open(input: Static<typeof NewTicket>) {
      const ticket = await tickets.create({
        title: input.title,
        closed: false,
        reporterId: await reporterId(input.reporter),
        labelIds: await labelIds(input.labels ?? []),
      })
      await setTasks(ticket.id, input.tasks ?? [])
      return show(ticket)
    },

    async change(id: string, { labels: names, tasks: texts, ...fields }: Static<typeof TicketChange>) {
      const ticket = await tickets.update(id, {
        ...fields,
        ...(names && { labelIds: await labelIds(names) }),
      })
      if (texts) await setTasks(id, texts)
      return show(ticket)
    },

    async remove(id: string): Promise<void> {
      await tickets.remove(id)
      await setTasks(id, [])
    },
  }
}

declare module 'fastify' {
  interface FastifyInstance {
    desk: ReturnType<typeof createDesk>
  }
}

export default defineService('desk', ['repositories'], createDesk)
