/** What backup and sharding need to know about a collection. */
export interface CollectionSpec {
  name: string
  /** `skip` is for what is stale within minutes or can be worked out again; `last` is copied after the others. */
  backup?: 'skip' | 'last'
  /** A service that was only started has written to it, so a restore may take it for empty. */
  madeAtStart?: true
  /** For one that grows: the field that its hot operations name, and a value that halves it, or else its hash. */
  shardBy?: { field: string; middle?: string }
}

/** Those of the platform's own plugins. */
export const platformCollections: CollectionSpec[] = [
  { name: 'format', backup: 'skip' },
  { name: 'announcements', backup: 'skip' },
  { name: 'attempts', backup: 'skip' },
  { name: 'locks', backup: 'skip' },
  { name: 'retries', backup: 'skip' },
  { name: 'tasks', madeAtStart: true },
]
