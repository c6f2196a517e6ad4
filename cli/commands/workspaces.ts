import { abuseReports, blockReported, dismissReports } from '../abuse-reports.js'
import { invite, workspaces } from '../workspaces.js'
import { confirmWebhook, webhooks } from '../webhooks.js'
import { connected } from './options.js'

export function addWorkspaceCommands(): void {
  connected('workspaces', 'list your workspaces and their ids').action(workspaces)
  connected('webhooks', 'list the webhooks, and how their deliveries go').action(webhooks)
  connected('confirm-webhook <id>', 'let a paused webhook send again, with what waits').action(confirmWebhook)
  connected('abuse-reports', 'list the links that the public has reported, for admins')
    .option('--state <state>', 'open, blocked or dismissed')
    .action(abuseReports)
  connected('block-reported <ids...>', 'block reported links')
    .option('--reason <text>', "what the links' workspaces are told")
    .action(blockReported)
  connected('dismiss-reports <ids...>', 'dismiss the reports of these links').action(dismissReports)
  connected('invite <email>', 'make an invitation, and email it where email is set up')
    .option('--no-send', 'only print its link')
    .option('--role <role>', 'viewer, editor or owner')
    .action(invite)
}
