import type { FastifyInstance } from 'fastify'
import { defineService } from 'waypost/app'
import { createRepository } from 'waypost/mongo'

export interface TicketRecord {
  title: string
  closed: boolean
  reporterId: string
  labelIds: string[]
}

const createRepositories = ({ database: { db } }: FastifyInstance) => ({
  tickets: createRepository<TicketRecord>(db, 'tickets', 'ticket'),
  users: createRepository<{ name: string; organisationId: string }>(db, 'users', 'user'),
  organisations: createRepository<{ name: string }>(db, 'organisations', 'organisation'),
  tasks: createRepository<{ ticketId: string; text: string }>(db, 'tasks', 'task'),
  labels: createRepository<{ name: string }>(db, 'labels', 'label'),
})

declare module 'fastify' {
  interface FastifyInstance {
    repositories: ReturnType<typeof createRepositories>
  }
}

export default defineService('repositories', ['database'], createRepositories)
