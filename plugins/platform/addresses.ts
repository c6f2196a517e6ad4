import ipaddr from 'ipaddr.js'

/** Some proxies write `198.51.100.7:51008` or `[2001:db8::1]:443`. */
export function withoutPort(address: string): string {
  const colon = address.indexOf(':')
  if (colon < 0) return address
  if (address.startsWith('[')) return address.slice(1, address.indexOf(']'))
  return address.includes(':', colon + 1) ? address : address.slice(0, colon)
}

/** What limits count by. One IPv6 customer holds a whole /64. */
export function networkOf(address: string): string {
  const parsed = ipaddr.isValid(address) ? ipaddr.process(address) : undefined
  return parsed instanceof ipaddr.IPv6 ? parsed.parts.slice(0, 4).join(':') : String(parsed ?? address)
}
