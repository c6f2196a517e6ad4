import type { CollectionSpec } from '../../platform/mongo/collections.js'

export const abuseCollections: CollectionSpec[] = []
