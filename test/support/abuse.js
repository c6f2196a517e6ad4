import { BROWSER } from './service.js'

let senders = 0

/** An address that has sent nothing yet. */
const newSender = () => `10.1.${++senders >> 8}.${senders & 255}`

/** Sends the form as a browser does. */
export const sendReport = (anyone, fields, headers, path = '/-/report') =>
  anyone.post(path, String(new URLSearchParams(fields)), {
    ...BROWSER,
    'content-type': 'application/x-www-form-urlencoded',
    from: newSender(),
    ...headers,
  })

export const queueOf = async (admin, state = 'open') =>
  (await admin.get(`/v1/abuse-reports?state=${state}`)).body.items
