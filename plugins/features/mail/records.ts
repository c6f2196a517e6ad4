import type { CollectionSpec } from '../../platform/mongo/collections.js'

export const mailCollections: CollectionSpec[] = []
