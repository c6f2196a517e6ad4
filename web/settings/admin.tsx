import type { User } from '../../schemas/accounts.js'
import type { Domain } from '../../schemas/domains.js'
import type { Page } from '../../schemas/primitives.js'
import type { Miss } from '../../schemas/visits.js'
import { href } from '../address.js'
import { api, apiUrl } from '../api.js'
import { abridged, moment, number } from '../format.js'
import { useLoad } from '../load.js'
import { Await, Card, Table } from '../parts/display.js'
import { changedFrom, Check, Field, Select, type Values } from '../parts/form.js'
import { useRecords } from './records.js'

export function Users() {
  const { loaded, urlOf, button, removeButton, dialog } = useRecords<User>('/v1/users')

  function editor(user?: User) {
    const fields = (
      <>
        <Field label="Name" name="userName" defaultValue={user?.userName} required />
        <Field
          label="Email"
          name="email"
          type="email"
          autocomplete="off"
          defaultValue={user?.email ?? ''}
          required={!user}
        />
        <Field
          label="Password"
          name="password"
          type="password"
          autocomplete="new-password"
          hint={user ? 'Leave empty to keep it' : 'At least 8 characters'}
          required={!user}
        />
        <Select
          label="Role"
          name="role"
          value={user?.role}
          options={[
            ['user', 'User'],
            ['admin', 'Admin'],
          ]}
        />
        {user && <Check label="Disabled" name="disabled" defaultChecked={user.disabled} />}
      </>
    )
    function onSubmit(value: Values) {
      const email = value('email') === (user?.email ?? '') ? undefined : value('email')
      const body = {
        userName: value('userName'),
        email,
        password: value('password') || undefined,
        role: value('role'),
        disabled: Boolean(value('disabled')),
      }
      return user
        ? api(urlOf(user.id), 'PATCH', changedFrom(user, body))
        : api(apiUrl('/v1/users'), 'POST', body)
    }
    return { title: user ? `Edit ${user.userName}` : 'New user', action: 'Save', fields, onSubmit }
  }

  const row = (user: User) => [
    user.userName,
    user.email,
    user.disabled ? `${user.role}, disabled` : user.role,
    <div class="row">
      {button('Edit', editor(user))}
      {removeButton(
        'Delete',
        user.id,
        user.userName,
        'Their links go on working, and admins can manage them.',
      )}
    </div>,
  ]
  return (
    <Card title="Users">
      <Await loaded={loaded}>
        {(users) => (
          <Table label="All users" headings={['Name', 'Email', 'Role', 'Actions']} rows={users.map(row)} />
        )}
      </Await>
      <div>{button('New user', editor(), '')}</div>
      {dialog}
    </Card>
  )
}

export function Domains() {
  const { loaded, urlOf, button, removeButton, dialog } = useRecords<Domain>('/v1/domains')

  function editor(domain?: Domain) {
    const fields = (
      <>
        {!domain && (
          <Field
            label="Host"
            name="host"
            placeholder="go.example"
            hint="Point its DNS at this service"
            required
          />
        )}
        <Field
          label="Its root leads to"
          name="rootUrl"
          hint="The dashboard, if left empty"
          defaultValue={domain?.rootUrl ?? ''}
        />
        <Field
          label="Unknown codes lead to"
          name="notFoundUrl"
          hint="The 404 page, if left empty"
          defaultValue={domain?.notFoundUrl ?? ''}
        />
      </>
    )
    function onSubmit(value: Values) {
      const body = { rootUrl: value('rootUrl') || null, notFoundUrl: value('notFoundUrl') || null }
      return domain
        ? api(urlOf(domain.host), 'PATCH', changedFrom(domain, body))
        : api(apiUrl('/v1/domains'), 'POST', { ...body, host: value('host') })
    }
    return { title: domain ? `Edit ${domain.host}` : 'New domain', action: 'Save', fields, onSubmit }
  }

  const row = (domain: Domain) => [
    domain.host,
    abridged(domain.rootUrl ?? 'the dashboard'),
    abridged(domain.notFoundUrl ?? 'the 404 page'),
    <div class="row">
      {button('Edit', editor(domain))}
      {removeButton('Remove', domain.host, domain.host, 'A domain can go once it has no links.')}
    </div>,
  ]
  return (
    <Card title="Domains">
      <Await loaded={loaded}>
        {(domains) => (
          <Table
            label="All domains"
            headings={['Host', 'Root', 'Unknown codes', 'Actions']}
            rows={domains.map(row)}
            empty="Only the default domain so far. Each further one has its own codes."
          />
        )}
      </Await>
      <div>{button('New domain', editor(), '')}</div>
      {dialog}
    </Card>
  )
}

export function Misses() {
  const loaded = useLoad('misses', () => api<Page<Miss>>(apiUrl('/v1/misses', { limit: 25 })))
  const row = ({ path, domain, visits, lastAt }: Miss) => [
    (domain ?? '') + path,
    number(visits),
    moment(lastAt),
    <div class="row">
      <a class="button small" href={href('', { code: path.slice(1).replace(/\/+$/, ''), on: domain })}>
        Make this a link
      </a>
    </div>,
  ]
  return (
    <Card title="Most-missed paths">
      <Await loaded={loaded}>
        {({ items }) => (
          <Table
            label="Paths with no link"
            headings={['Path', 'Misses', 'Last', 'Actions']}
            rows={items.map(row)}
            empty="None yet. A misprinted link shows up here, where you can rescue it."
          />
        )}
      </Await>
    </Card>
  )
}
