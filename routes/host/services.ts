// All that a host app sees of the service. Only schemas are imported, so no internal service reaches its compiler.
import type { Scope } from '../../schemas/accounts.js'
import type { Conversion, NewConversion } from '../../schemas/campaigns.js'
import type { Link, LinkAddress, LinkChange, LinkQuery, NewLink } from '../../schemas/links.js'
import type { Page } from '../../schemas/primitives.js'
import type { LinkGroup, Stats, StatsQuery, VisitPage, VisitQuery } from '../../schemas/visits.js'
import type { EventType, Notice } from '../../schemas/webhooks.js'

/** Whom a call acts as. Only `keys.callerFor` makes one, and a copy of it is refused. */
export interface Caller {
  /** For a service key, its own id and name. */
  readonly userId: string
  readonly userName: string
  /** As they were when the caller was made. Each call looks at the key again. */
  readonly scopes: readonly Scope[]
  /** Left out for the personal workspace. */
  readonly workspace?: string
}

export type { Notice }

/** `etag` is for `ifMatch`. It is not enumerable, so the link is sent on as the API would send it. */
export type TaggedLink = Link & { readonly etag: string }

/** Each method checks its input as the REST API does, and throws the `HttpError` that it would answer with. */
export interface Services {
  keys: {
    /** Gives `undefined` for a key that is wrong or has ended. It waits for the database to open. */
    callerFor(key: string, options?: { workspace?: string }): Promise<Caller | undefined>
  }
  links: {
    create(caller: Caller, link: NewLink): Promise<TaggedLink>
    /** Creates the link that has this external id, or changes it. */
    put(caller: Caller, externalId: string, link: NewLink): Promise<{ link: TaggedLink; created: boolean }>
    get(caller: Caller, address: LinkAddress, options?: { fresh?: boolean }): Promise<TaggedLink>
    list(caller: Caller, query?: LinkQuery): Promise<Page<Link> & { total?: number }>
    update(
      caller: Caller,
      address: LinkAddress,
      change: LinkChange,
      options?: { ifMatch?: string; fresh?: boolean },
    ): Promise<TaggedLink>
    /** Moves the link to the trash, or with `purge` erases it. */
    remove(
      caller: Caller,
      address: LinkAddress,
      options?: { ifMatch?: string; purge?: boolean },
    ): Promise<void>
  }
  conversions: {
    create(caller: Caller, conversion: NewConversion): Promise<{ conversion: Conversion; created: boolean }>
  }
  stats: {
    ofLink(caller: Caller, address: LinkAddress, query?: StatsQuery): Promise<Stats>
    /** Of the caller's workspace, or of a tag or a domain in it. */
    ofGroup(caller: Caller, query?: LinkGroup & StatsQuery): Promise<Stats>
    visitsOfLink(caller: Caller, address: LinkAddress, query?: VisitQuery): Promise<VisitPage>
    visitsOfGroup(caller: Caller, query?: LinkGroup & VisitQuery): Promise<VisitPage>
  }
  notices: {
    /** For all workspaces. A listener may hear a notice twice; an error that it throws is logged. */
    on<Type extends EventType>(type: Type, listener: (notice: Notice<Type>) => unknown): void
  }
}
