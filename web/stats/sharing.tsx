import type { Report } from '../../schemas/campaigns.js'
import { call, everything } from '../api.js'
import { day, endOfDay } from '../format.js'
import { useLoad } from '../load.js'
import { Ask } from '../parts/dialog.js'
import { Await, Card, Copy, Table } from '../parts/display.js'
import { Field, type Values } from '../parts/form.js'
import { useSession } from '../session.js'
import type { Subject } from './view.js'

const about = ({ code, domain, tag }: Report) =>
  code
    ? `${domain ?? ''}/${code}`
    : [tag && `The tag ${tag}`, domain].filter(Boolean).join(', on ') || 'The workspace'

/** On a link's page its own reports, and else all of the workspace's. `workspace` is the link's. */
export function Sharing({
  subject: { code, domain, tag },
  workspace,
}: {
  subject: Subject
  workspace: string
}) {
  const { canEdit } = useSession()
  const loaded = useLoad(['reports', workspace], () =>
    everything((query) => call('GET /v1/reports', { query, workspace })),
  )
  async function create(value: Values): Promise<string> {
    await call('POST /v1/reports', {
      body: { name: value('name'), code, domain, tag, expiresAt: endOfDay(value('expiresAt')) },
      workspace,
    })
    return 'The report is ready. Copy its address from the list.'
  }
  const row = (report: Report) => [
    report.url ? (
      <a href={report.url} target="_blank" rel="noreferrer">
        {report.name}
      </a>
    ) : (
      report.name
    ),
    about(report),
    report.expiresAt ? day(report.expiresAt) : 'never',
    report.url && (
      <div class="row">
        <Copy text={report.url} />
        <Ask
          danger
          label="Revoke"
          title={`Revoke ${report.name}?`}
          action="Revoke"
          onSubmit={() =>
            call('DELETE /v1/reports/{id}', { id: report.id }).then(() => 'The report is revoked.')
          }
        >
          <p>Its address stops working at once.</p>
        </Ask>
      </div>
    ),
  ]
  return (
    <Card title="Shared reports">
      <Await loaded={loaded}>
        {(reports) => (
          <Table
            label="Reports"
            headings={['Name', 'About', 'Expires', 'Actions']}
            rows={reports
              .filter((report) => !code || (report.code === code && report.domain === (domain ?? null)))
              .map(row)}
            empty="None. A report shows these statistics to anyone who has its address, without single visits or filters."
          />
        )}
      </Await>
      {canEdit && (
        <div>
          <Ask
            class=""
            label="Share a report"
            title="Share a report"
            action="Make the report"
            onSubmit={create}
          >
            <Field
              label="Name"
              name="name"
              hint="Its readers see this as the title"
              defaultValue={tag ?? code}
              required
            />
            <Field label="Last day" name="expiresAt" type="date" hint="It never expires, if left empty" />
          </Ask>
        </div>
      )}
    </Card>
  )
}
