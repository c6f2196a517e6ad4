import fp from 'fastify-plugin'

/** Who hears of what. The events are declared by the features that emit them. */
export const listeners = fp(
  async ({
    events,
    audit,
    tags,
    trash,
    domains,
    workspaceRules,
    directory,
    history,
    abuseReports,
    conversions,
    reports,
    purgedLinks,
    destinations,
    invitations,
    letters,
    notices,
    webhooks,
  }) => {
    events.on('links.changed', history.keep)
    events.on('links.changed', tags.markChanged)
    events.on('links.changed', notices.tellChanges)
    events.on('links.creating', notices.subscribeToCreations)
    events.on('links.creating', destinations.markUntitled)
    events.on('links.broken', notices.tellBroken)
    events.on('links.adding', tags.markAdding)
    events.on('links.published', directory.showChanges)
    events.on('links.added', tags.markAdded)
    events.on('links.copying', tags.expectGains)
    events.on('links.copied', tags.addGains)
    events.on('conversions.changed', notices.tellConversions)
    events.on('visits.stored', notices.tellVisits)
    events.on('visits.erased', conversions.erase)
    events.on('visits.erased', reports.secrets.noteErasedVisits)
    events.on('links.erasing', reports.secrets.noteErased)
    events.on('links.erasing', reports.subjects.endErased)
    events.on('links.erasing', conversions.eraseOfLinks)
    events.on('links.erasing', purgedLinks.watch)
    events.on('links.changed', reports.subjects.endMoved)
    events.on('links.changed', reports.subjects.followRenames)
    events.on('tag.replaced', reports.subjects.followTag)
    events.on('workspace.handingOver', reports.subjects.handOver)
    events.on('workspace.deleting', trash.handOver)
    events.on('workspace.deleted', domains.release)
    events.on('workspace.deleted', workspaceRules.forget)
    events.on('domain.removed', reports.subjects.endWithoutDomain)
    events.on('links.changed', abuseReports.closeBlocked)
    events.on('links.erasing', abuseReports.eraseLinks)
    events.on('links.erasing', audit.eraseLinks)
    events.on('links.erasing', webhooks.eraseLinks)
    events.on('member.lowering', invitations.endForMember)
    events.on('user.leaving', invitations.endForUser)
    events.on('user.lowered', webhooks.pauseUnvouched)
    events.on('links.broken', letters.tellBroken)
    events.on('user.secured', letters.tellSecured)
    events.on('abuse.reported', letters.tellReported)
    events.on('webhook.stopped', letters.tellWebhookStopped)
    events.on('key.stopping', letters.tellKeyStopping)
    notices.addAudience(webhooks.audience)
  },
)
