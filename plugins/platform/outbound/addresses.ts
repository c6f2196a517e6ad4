import ipaddr from 'ipaddr.js'

/** The only part of IPv6 that is given out. The rest has old ways of writing an IPv4 address, such as `::7f00:1`. */
const GLOBAL_V6 = ipaddr.IPv6.parseCIDR('2000::/3')
/** Where a network with IPv6 alone finds IPv4 hosts. */
const NAT64 = ipaddr.IPv6.parseCIDR('64:ff9b::/96')

/** Whether an address is public, or one that the operator allows. An IPv4 address inside an IPv6 one is judged as itself. */
export function mayConnect(text: string, isAllowed?: (address: string) => boolean): boolean {
  if (!ipaddr.isValid(text)) return false
  const given = ipaddr.process(text)
  const address =
    given instanceof ipaddr.IPv6 && given.match(NAT64)
      ? ipaddr.fromByteArray(given.toByteArray().slice(12))
      : given
  if (isAllowed?.(address.toString().replace(/%.*/, ''))) return true
  return address.range() === 'unicast' && (address instanceof ipaddr.IPv4 || address.match(GLOBAL_V6))
}
