// A thread that writes one backup, over a connection of its own. Any message asks it to stop.
import { parentPort, workerData } from 'node:worker_threads'
import { connect } from '../../../platform/mongo/connect.js'
import { type Draft, writeCheckedDraft } from './draft.js'

export interface Order {
  url: string
  database: string
  path: string
}

export type Outcome = { draft: Draft } | { failure: { message: string; code?: unknown } }

const stopping = new AbortController()
parentPort?.once('message', () => stopping.abort())

async function carryOut({ url, database, path }: Order): Promise<Outcome> {
  try {
    const { client } = await connect(url)
    const draft = await writeCheckedDraft(client.db(database), path, stopping.signal).finally(() =>
      client.close(),
    )
    return { draft }
  } catch (error) {
    // The driver's errors cannot all be sent between threads.
    const { message, code } = error as NodeJS.ErrnoException
    return { failure: { message, code } }
  }
}

parentPort?.postMessage(await carryOut(workerData as Order))
