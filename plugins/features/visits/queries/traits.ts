// `app.visits.sum`, as host apps know it: counts by quarter of an hour and by trait, for scopes named as in format 1.
import { DIMENSIONS } from '../dimensions.js'
import { LETTERS, unscattered } from '../store/format-1.js'
import type { Selection } from './selection.js'
import { addTo, type Sums } from './tally.js'

type Sum = (selection: Selection, first: number, end: number) => Promise<Sums>

/** A trait's names are a browser, a system and a device together, so each pair of the last two is asked for apart. */
export const sumByTraits =
  (sum: Sum) =>
  async (
    scopes: { id: string; domain?: string }[],
    first: number,
    end: number,
    who: string,
    into: { quarters: Map<number, number>; traits: Map<string, number> },
  ): Promise<void> => {
    const add = (letter: number, names: string[], visits: number) =>
      addTo(into.traits, LETTERS.charAt(letter) + names.join('|').replaceAll('.', ','), visits)
    for (const { id, domain } of scopes) {
      const selection: Selection = {
        links: id.startsWith('l') ? [unscattered(id.slice(1))] : undefined,
        owners: id.startsWith('o') ? [id.slice(1)] : undefined,
        domains: domain === undefined ? undefined : [domain],
        bots: who === 'p' ? 'exclude' : who === 'b' ? 'only' : 'include',
      }
      const { quarters, facets } = await sum(selection, first, end)
      for (const [quarter, visits] of quarters) addTo(into.quarters, quarter, visits)
      for (const letter of [1, 2])
        for (const [name, visits] of facets[DIMENSIONS[letter]?.facets[0] ?? 'country'])
          add(letter, [name], visits)
      for (const os of facets.os.keys())
        for (const device of facets.device.keys())
          for (const [browser, visits] of (await sum({ ...selection, where: { os, device } }, first, end))
            .facets.browser)
            add(0, [browser, os, device], visits)
    }
  }
