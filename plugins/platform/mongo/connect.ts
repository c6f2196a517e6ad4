import { MongoClient, type WriteConcernSettings } from 'mongodb'
import { StartupError } from '../service.js'

async function reach(url: string, writeConcern: WriteConcernSettings | undefined) {
  let client: MongoClient | undefined
  try {
    client = new MongoClient(url, {
      ...(writeConcern && { writeConcern }),
      ignoreUndefined: true,
      serverSelectionTimeoutMS: 5000,
      heartbeatFrequencyMS: 2000,
      connectTimeoutMS: 5000,
    })
    await client.connect()
    const hello = await client.db('admin').command({ hello: 1 })
    const sharded = hello.msg === 'isdbgrid'
    return { client, sharded, standalone: !sharded && hello.setName === undefined }
  } catch (error) {
    await client?.close()
    // The driver's complaints about a malformed URL can quote it, password and all.
    const reason =
      client && error instanceof Error
        ? `${client.options.hosts.join(', ')}: ${error.message}`
        : 'the URL is malformed'
    throw new StartupError(`Cannot connect to MongoDB at MONGODB_URL (${reason})`)
  }
}

/** A client whose writes are acknowledged once they would survive a crash or an election, unless the URL asks for less. */
export async function connect(url: string): Promise<{ client: MongoClient; sharded: boolean }> {
  const first = await reach(url, /[?&](w|journal)=/i.test(url) ? undefined : { w: 'majority', journal: true })
  const { w, journal = true } = first.client.writeConcern ?? {}
  if (!first.standalone || w !== 'majority') return first
  // For a majority, mongod leaves the wait for the journal to replication, which a standalone skips.
  await first.client.close()
  return reach(url, { w: 1, journal })
}

/** The URL without its options for reading from secondaries. */
export function preferringPrimary(url: string): string {
  const [address = '', query = ''] = url.split(/\?(.*)/s)
  const isChoice = (option: string) => /^(readPreference(Tags)?|maxStalenessSeconds)=/i.test(option)
  const options = query.split('&')
  return options.some((option) => isChoice(option) && !/=primary$/i.test(option))
    ? `${address}?${options.filter((option) => !isChoice(option)).join('&')}`
    : url
}
