// Each operation has:
//   weight             how often it comes
//   subjects           what it can race with others over; one named twice comes twice as often
//   choose(context)    its arguments, or nothing if the world has nothing for it
//   request(deed)      [method, path, body]
//   apply(world, deed, reply)   changes the model and gives the status, or throws a Refusal
import abuse from './abuse.js'
import bulk from './bulk.js'
import keys from './keys.js'
import links from './links.js'
import people from './people.js'
import places from './places.js'
import sync from './sync.js'
import visits from './visits.js'

export const operations = Object.entries({
  ...links,
  ...bulk,
  ...visits,
  ...people,
  ...places,
  ...keys,
  ...abuse,
  ...sync,
}).map(([name, operation]) => ({ name, ...operation }))

export const operationNamed = (name) => operations.find((operation) => operation.name === name)
