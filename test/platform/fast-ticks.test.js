import t from 'tap'
import { launch } from '../support/process.js'

const PROGRAM = `
import { setImmediate as turn } from 'node:timers/promises'
import { keepTicksFast } from '${import.meta.resolve('../../dist/plugins/platform/fast-ticks.js')}'
keepTicksFast()
for (let round = 0; round < 2; round++) {
  for (let tick = 0; tick < 200; tick++) process.nextTick(() => {})
  await turn()
  for (let collection = 0; collection < 8; collection++) gc()
}
;%DebugPrint(process.nextTick)`

t.test('V8 still knows the shape of a tick after full collections', async (t) => {
  const flags = ['--expose-gc', '--allow-natives-syntax', '--input-type=module']
  const { stdout } = await launch([...flags, '--eval', PROGRAM], { NODE_V8_COVERAGE: '' }).ended
  const states = [...stdout.matchAll(/PropertyInLiteral (\w+)/g)].map(([, state]) => state)
  t.strictSame([...new Set(states)], ['MONOMORPHIC'])
})
