import { readFileSync } from 'node:fs'
import { MongoBinaryDownloadUrl } from 'mongodb-memory-server-core/lib/util/MongoBinaryDownloadUrl.js'
import semver from 'semver'
import t from 'tap'
import { mongodEnvironment, systemToDownloadFor } from '../../dist/plugins/platform/mongo/machine.js'
import { projectPath } from '../support/process.js'

const read = (path) => readFileSync(projectPath(path), 'utf8')

t.test('mongod gets the tunable that new kernels need', { skip: process.platform !== 'linux' }, async (t) => {
  const given = { GLIBC_TUNABLES: 'glibc.malloc.check=1:glibc.pthread.rseq=0' }
  t.strictSame(mongodEnvironment(given, '6.18.7-200.fc43'), given)
  for (const kernel of ['6.19.0', '7.0.0-14-generic'])
    t.equal(mongodEnvironment(given, kernel).GLIBC_TUNABLES, 'glibc.malloc.check=1:glibc.pthread.rseq=1')
  t.matchStrict(read('compose.yaml'), 'GLIBC_TUNABLES: glibc.pthread.rseq=1')
})

t.test('the download is a build that MongoDB publishes', async (t) => {
  for (const [dist, release, arch, build] of [
    ['debian', '12', 'x64', 'x86_64-debian12'],
    ['debian', '12', 'arm64', 'aarch64-ubuntu2204'],
    ['debian', '13', 'arm64', 'aarch64-ubuntu2204'],
    ['debian', '11', 'x64', 'x86_64-ubuntu2004'],
    ['ubuntu', '24.04', 'arm64', 'aarch64-ubuntu2404'],
  ]) {
    const os = systemToDownloadFor({ os: 'linux', dist, release }, arch)
    const download = new MongoBinaryDownloadUrl({ platform: 'linux', arch, version: '8.0.17', os })
    t.equal(await download.getArchiveName(), `mongodb-linux-${build}-8.0.17.tgz`)
  }
})

t.test('every dependency runs on the oldest Node that is promised', async (t) => {
  const oldest = semver.minVersion(JSON.parse(read('package.json')).engines.node)
  const { packages } = JSON.parse(read('package-lock.json'))
  t.strictSame(
    Object.keys(packages).filter((name) => !semver.satisfies(oldest, packages[name].engines?.node ?? '*')),
    [],
  )
})
