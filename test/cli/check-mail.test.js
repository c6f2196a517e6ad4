import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { checkMail } from '../../dist/cli/check/mail.js'
import { makeCertificate } from '../support/certificate.js'
import { startMailpit } from '../support/mailpit.js'
import { freshDatabase, scratchFolder } from '../support/mongod.js'
import { freePort, runCli } from '../support/process.js'

t.test('the check signs in to the mail server over TLS, and names what is wrong', async (t) => {
  const { certPath, keyPath } = makeCertificate()
  const passwords = join(scratchFolder(), 'passwords')
  writeFileSync(passwords, 'links:s3cret/word')
  const flags = ['--smtp-tls-cert', certPath, '--smtp-tls-key', keyPath, '--smtp-auth-file', passwords]
  const implicit = await startMailpit(t, [...flags, '--smtp-require-tls'])
  const upgrading = await startMailpit(t, [...flags, '--smtp-require-starttls'])
  const SMTP_URL = `smtps://links:s3cret%2Fword@127.0.0.1:${implicit.port}`

  for (const [url, wanted] of [
    [`smtp://links:s3cret%2Fword@localhost:${upgrading.port}`, /^ok /],
    [`smtp://links:s3cret@127.0.0.1:${upgrading.port}`, /^problem .* refuses the user and password \(535\)/],
    [SMTP_URL, /^problem .*self-signed certificate.*NODE_EXTRA_CA_CERTS/],
    [`smtp://127.0.0.1:${await freePort()}`, /^problem .*ECONNREFUSED/],
  ]) {
    const { status, message } = (await checkMail({ mail: { url } }).next()).value
    t.matchStrict(`${status} ${message}`, wanted)
    t.notMatchStrict(message, 's3cret')
  }

  const { stdout } = await runCli(['check', '--json'], {
    ...implicit.env,
    SMTP_URL,
    PUBLIC_URL: `http://127.0.0.1:${await freePort()}`,
    MONGODB_URL: (await freshDatabase(t)).url,
    NODE_EXTRA_CA_CERTS: certPath,
  })
  t.equal(JSON.parse(stdout).checks.find(({ subject }) => subject === 'SMTP_URL').status, 'ok')
  t.strictSame(await implicit.received(), [])
})
