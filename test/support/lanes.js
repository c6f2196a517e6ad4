// Leaves the lanes of folds as another instance, or a crash, would.
const lanesOf = (db) => db.collection('visit_lanes')

/** No instance folds anything until `resumeFolds`. */
export const pauseFolds = (db) =>
  lanesOf(db).updateMany({}, { $set: { holder: 'another', leaseUntil: new Date(Date.now() + 86_400_000) } })

export const resumeFolds = (db) => lanesOf(db).updateMany({}, { $set: { leaseUntil: new Date(0) } })

/** Leaves lane 0's last fold as a crash just before its end would. `batches` are its batches, as they waited for it. */
export async function reopenFold(db, batches) {
  await pauseFolds(db)
  for (const batch of batches)
    await db.collection('visit_batches').replaceOne({ _id: batch._id }, { ...batch, lane: 0 })
  const ids = batches.map(({ _id }) => _id)
  await lanesOf(db).updateOne({ _id: 0 }, { $set: { batches: ids }, $unset: { added: 1 } })
  await resumeFolds(db)
}
