import { setUpChanges } from '../../../platform/changes.js'
import type { Migration } from '../../../platform/mongo/migrations.js'
import { setUpPasswords } from '../../../platform/passwords.js'
import { setUpAccounts } from '../../accounts/repository.js'
import { setUpLinks } from '../../links/repository.js'
import { setUpVisits } from '../../visits/index.js'

/** One entry for each stored-data format. Add to the end; never change one that was released. */
export const migrations: Migration[] = [
  (db) =>
    Promise.all(
      [setUpChanges, setUpPasswords, setUpAccounts, setUpLinks, setUpVisits].map((setUp) => setUp(db)),
    ),
]
