export { type AppParts, createApp, type Part, use } from '../plugins/platform/compose.js'
export { defineService } from '../plugins/platform/service.js'
