/** The paths whose calls list, create or sum, and so take `?workspace=`. The dashboard and the command use this too. */
export const IN_WORKSPACE =
  /^\/(v1\/(url|links|batch(\/delete)?|external\/.*|code-check|tags(\/.*)?|stats|visits|audit|trash|import|export|keys|domains|invitations|workspaces|conversions|reports|webhooks|qr)|graphql|rest\/v[^/]*\/(short-urls(\/shorten)?|tags.*|domains.*|visits.*))$/
