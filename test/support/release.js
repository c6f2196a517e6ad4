import { execSync } from 'node:child_process'
import { symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { scratchFolder } from './mongod.js'
import { projectPath } from './process.js'

/** Builds an earlier release from the repository, on today's dependencies, and gives the path of its command. */
export function buildRelease(commit) {
  const cwd = scratchFolder()
  execSync(`git archive ${commit} | tar -x -C "${cwd}"`, { cwd: projectPath('') })
  symlinkSync(projectPath('node_modules'), join(cwd, 'node_modules'))
  execSync(`"${process.execPath}" scripts/build.js`, { cwd })
  return join(cwd, 'dist/cli/main.js')
}

export function hasCommit(commit) {
  try {
    execSync(`git cat-file -e ${commit}`, { cwd: projectPath(''), stdio: 'ignore' })
    return true
  } catch {
    return false
  }
}
