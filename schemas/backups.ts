import { type Static, Type } from '@sinclair/typebox'
import { Nullable, Time } from './primitives.js'

export const BackupStatus = Type.Object(
  {
    schedule: Nullable(
      Type.Object(
        { everySeconds: Type.Integer(), keep: Type.Integer() },
        { description: 'Null where the instance that answers has no `BACKUP_DIR`' },
      ),
    ),
    running: Type.Boolean(),
    nextAt: Nullable(Type.String({ ...Time, description: 'When the next is due; null if that is now' })),
    lastSuccess: Nullable(
      Type.Object({
        at: Time,
        machine: Type.String({ description: 'The host name of the instance that made it' }),
        file: Type.String(),
        bytes: Type.Integer(),
        records: Type.Integer(),
      }),
    ),
    lastFailure: Nullable(Type.Object({ at: Time, machine: Type.String(), message: Type.String() })),
    failuresInARow: Type.Integer({ description: 'Tries that have failed since the last success' }),
  },
  { title: 'BackupStatus' },
)
export type BackupStatus = Static<typeof BackupStatus>
