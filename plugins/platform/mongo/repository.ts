import { type Db, type Document, type Filter, ObjectId, type WithId } from 'mongodb'
import { InvalidParameterError, NotFoundError } from '../status-pages/errors.js'

export type Stored<Fields> = Fields & { id: string }

/** Plain records by id. A malformed id is a 400, and an unknown one a 404. */
export interface Repository<Fields> {
  list(filter?: Filter<Fields>, page?: { offset?: number; limit?: number }): Promise<Stored<Fields>[]>
  count(filter?: Filter<Fields>): Promise<number>
  get(id: string): Promise<Stored<Fields>>
  create(fields: Fields): Promise<Stored<Fields>>
  update(id: string, fields: Partial<Fields>): Promise<Stored<Fields>>
  remove(id: string): Promise<void>
  removeAll(filter: Filter<Fields>): Promise<void>
}

/** `noun` names one record in errors. */
export function createRepository<Fields extends Document>(
  db: Db,
  collection: string,
  noun: string,
): Repository<Fields> {
  const records = db.collection(collection)
  const query = (filter: Filter<Fields> = {}) => filter as Filter<Document>

  function byId(id: string) {
    if (!/^[\da-f]{24}$/.test(id))
      throw new InvalidParameterError('id', `must be the id of a ${noun}: 24 hexadecimal digits`)
    return { _id: new ObjectId(id) }
  }

  function found(record: WithId<Document> | null): Stored<Fields> {
    if (!record) throw new NotFoundError(`There is no such ${noun}`)
    const { _id, ...fields } = record
    return { id: _id.toHexString(), ...(fields as Fields) }
  }

  return {
    list: async (filter, { offset = 0, limit = 0 } = {}) =>
      (await records.find(query(filter), { sort: { _id: 1 }, skip: offset, limit }).toArray()).map(found),
    count: (filter) => records.countDocuments(query(filter)),
    get: async (id) => found(await records.findOne(byId(id))),
    create: async (fields) => found({ ...fields, _id: (await records.insertOne({ ...fields })).insertedId }),
    update: async (id, fields) =>
      found(await records.findOneAndUpdate(byId(id), { $set: fields }, { returnDocument: 'after' })),
    remove: async (id) => void found(await records.findOneAndDelete(byId(id))),
    removeAll: async (filter) => void (await records.deleteMany(query(filter))),
  }
}
