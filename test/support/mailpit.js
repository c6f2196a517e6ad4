import { spawn } from 'node:child_process'
import { existsSync } from 'node:fs'
import { homedir } from 'node:os'
import { delimiter, join } from 'node:path'
import { scratchFolder } from './mongod.js'
import { freePort } from './process.js'
import { eventually } from './service.js'

function findMailpit() {
  const { MAILPIT_PATH, PATH = '', XDG_CACHE_HOME } = process.env
  const cached = join(XDG_CACHE_HOME || join(homedir(), '.cache'), 'waypost/mailpit/bin')
  const found =
    MAILPIT_PATH ||
    [...PATH.split(delimiter), cached].map((folder) => join(folder, 'mailpit')).find(existsSync)
  if (!found) throw new Error('The email tests need mailpit: put it on PATH, or set MAILPIT_PATH')
  return found
}

/** A real SMTP server on loopback. `env` has the settings that make a service send to it. */
export async function startMailpit(t, flags = []) {
  const port = await freePort()
  const api = `127.0.0.1:${await freePort()}`
  const usual = ['--disable-version-check', '--smtp-disable-rdns', '--enable-chaos']
  const places = [
    '--smtp',
    `127.0.0.1:${port}`,
    '--listen',
    api,
    '--database',
    join(scratchFolder(), 'mail.db'),
  ]
  const child = spawn(findMailpit(), [...usual, ...places, ...flags], { stdio: 'ignore', env: {} })
  t.teardown(() => void child.kill())
  const ask = async (path, options) => (await fetch(`http://${api}/api/v1/${path}`, options)).json()
  await eventually(() => ask('messages').catch(() => false))

  /** The oldest first. */
  async function received(address) {
    const { messages } = await ask('messages?limit=1000')
    const wanted = messages.filter(({ To }) => !address || To.some(({ Address }) => Address === address))
    return Promise.all(
      wanted.reverse().map(async ({ ID }) => {
        const { Subject, Text, HTML, To, Bcc } = await ask(`message/${ID}`)
        const text = Text.replaceAll('\r\n', '\n')
        return {
          to: [...To, ...Bcc].map(({ Address }) => Address),
          subject: Subject,
          text,
          html: HTML,
          token: /token=([\w-]+)/.exec(text)?.[1],
          headers: await ask(`message/${ID}/headers`),
        }
      }),
    )
  }

  return {
    port,
    env: {
      SMTP_URL: `smtp://127.0.0.1:${port}`,
      MAIL_FROM: 'Links <links@s.example>',
      PUBLIC_URL: 'https://s.example',
    },
    received,
    /** Waits for an address's first email, or its second, and so on. */
    nth: (address, number = 1) => eventually(async () => (await received(address))[number - 1]),
    /** Has every recipient answered with this status; with none, accepted again. */
    refuseWith: (status) =>
      ask('chaos', {
        method: 'PUT',
        body: JSON.stringify({ Recipient: { ErrorCode: status ?? 451, Probability: status ? 100 : 0 } }),
      }),
  }
}

/** Waits until no email waits. */
export const drained = (db) => eventually(async () => !(await db.collection('mail_queue').findOne()))

/** Lets the time pass that emails wait for. */
export async function hurry(db) {
  await db.collection('attempts').deleteMany()
  await db
    .collection('mail_queue')
    .updateMany({ holder: { $exists: false } }, { $set: { dueAt: new Date(0) } })
}
