// A stored user as a login, as the APIs show them, and as a caller.
import type { User } from '../../../schemas/accounts.js'
import { type Caller, scopesOf } from '../access/caller.js'
import { normalAddress } from '../mail/addresses.js'
import { hasSecondFactor } from './factors/records.js'
import type { UserRecord } from './repository.js'

export const loginOf = normalAddress

export const showUser = (user: UserRecord): User => ({
  id: user._id.toHexString(),
  email: user.login ?? user.email ?? null,
  userName: user.userName,
  role: user.role,
  disabled: user.disabled,
  secondFactor: hasSecondFactor(user),
  language: user.language ?? null,
  createdAt: user.createdAt.toISOString(),
})

export const callerOf = ({ _id, userName, role }: UserRecord): Caller => ({
  userId: _id.toHexString(),
  userName,
  scopes: scopesOf(role),
})
