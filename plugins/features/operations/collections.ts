import { type CollectionSpec, platformCollections } from '../../platform/mongo/collections.js'
import { accountCollectionSpecs } from '../accounts/repository.js'
import { domainCollections } from '../domains/index.js'
import { claimCollections } from '../domains/claims.js'
import { ruleCollections } from '../workspaces/rules.js'
import { historyCollections } from '../audit/index.js'
import { bulkCollections } from '../bulk/records.js'
import { linkCollections } from '../links/repository.js'
import { tagCollections } from '../tags/totals.js'
import { visitCollections } from '../visits/index.js'
import { rollupCollections } from '../visits/queries/index.js'
import { hostNoticeCollections } from '../notices/host-listeners.js'
import { moderationCollections } from '../domains/blocked-hosts.js'
import { workspaceCollections } from '../workspaces/members.js'
import { conversionCollections } from '../conversions/records.js'
import { reportCollections } from '../reports/records.js'
import { purgedLinkCollections } from '../visits/purged-links.js'
import { destinationCollections } from '../destinations/index.js'
import { webhookCollections } from '../webhooks/records.js'
import { abuseCollections } from '../abuse/records.js'
import { personalDataCollections } from '../personal-data/records.js'
import { mailCollections } from '../mail/records.js'
import { scheduleCollections } from './backup/schedule-record.js'

/** What each feature says about its collections. A backup also copies any that nobody declares. */
export const COLLECTIONS: CollectionSpec[] = [
  ...platformCollections,
  ...accountCollectionSpecs,
  ...workspaceCollections,
  ...moderationCollections,
  ...ruleCollections,
  ...domainCollections,
  ...claimCollections,
  ...linkCollections,
  ...visitCollections,
  ...rollupCollections,
  ...hostNoticeCollections,
  ...purgedLinkCollections,
  ...conversionCollections,
  ...reportCollections,
  ...historyCollections,
  ...bulkCollections,
  ...tagCollections,
  ...webhookCollections,
  ...destinationCollections,
  ...abuseCollections,
  ...mailCollections,
  ...personalDataCollections,
  ...scheduleCollections,
  { name: 'instances', backup: 'skip' },
]

export const namesWhere = (test: (spec: CollectionSpec) => unknown): string[] =>
  COLLECTIONS.filter(test).map(({ name }) => name)
