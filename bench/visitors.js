const versions = (first, count, agentOf) =>
  Array.from({ length: count }, (_, index) => agentOf(first + index))
const WEBKIT = 'AppleWebKit/605.1.15 (KHTML, like Gecko)'
const BLINK = 'AppleWebKit/537.36 (KHTML, like Gecko)'

/** Forty, of which two are bots. */
export const USER_AGENTS = [
  ...versions(
    0,
    8,
    (minor) =>
      `Mozilla/5.0 (iPhone; CPU iPhone OS 18_${minor} like Mac OS X) ${WEBKIT} Version/18.${minor} Mobile/15E148 Safari/604.1`,
  ),
  ...versions(
    124,
    10,
    (major) => `Mozilla/5.0 (Linux; Android 10; K) ${BLINK} Chrome/${major}.0.0.0 Mobile Safari/537.36`,
  ),
  ...versions(
    124,
    10,
    (major) => `Mozilla/5.0 (Windows NT 10.0; Win64; x64) ${BLINK} Chrome/${major}.0.0.0 Safari/537.36`,
  ),
  ...versions(
    0,
    5,
    (minor) =>
      `Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) ${WEBKIT} Version/18.${minor} Safari/605.1.15`,
  ),
  ...versions(
    129,
    5,
    (major) => `Mozilla/5.0 (X11; Linux x86_64; rv:${major}.0) Gecko/20100101 Firefox/${major}.0`,
  ),
  'Slackbot-LinkExpanding 1.0 (+https://api.slack.com/robots)',
  'facebookexternalhit/1.1 (+http://www.facebook.com/externalhit_uatext.php)',
]

export const REFERRERS = [
  '',
  ...versions(1, 49, (index) => `https://site${index}.example/${index % 3 ? '' : 'a/page?from=feed'}`),
]

/** Spread over all networks. They only ever stand in a header. */
export const ADDRESSES = Array.from({ length: 65_000 }, (_, index) => {
  const bits = Math.imul(index + 1, 2654435761) >>> 0
  return [11 + ((bits >>> 24) % 112), (bits >>> 16) & 255, (bits >>> 8) & 255, bits & 255].join('.')
})

/** The code of the nth link: spread over the key space, as generated codes are. */
export const codeOf = (index) =>
  ((index * 48271) % 2147483647).toString(16).padStart(8, '0').split('').reverse().join('')

/** An index below `count`, the nth about 1/n as likely as the first. */
export const skewed = (count) => Math.floor((count + 1) ** Math.random()) - 1
