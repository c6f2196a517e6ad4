import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import type { FastifyRequest } from 'fastify'
import { IdParams, NoContent, NoQuery, Page, Strict } from '../../schemas/primitives.js'
import {
  AddedPasskey,
  Factors,
  NewPasskey,
  Otp,
  Passkey,
  PasskeyOptions,
  Proof,
  RecoveryCodes,
  TotpSecret,
} from '../../schemas/sign-in.js'

const about = { tags: ['Signing in'], querystring: NoQuery }
const config = { beforeSecondFactor: true }

/** With no body, the answer says which proof is missing. */
const preValidation = async (request: FastifyRequest) => void (request.body ??= {})

const routes: FastifyPluginAsyncTypebox = async (app) => {
  const { factors } = app
  const { addressOf } = app.site

  app.get(
    '/me/factors',
    {
      config,
      schema: {
        ...about,
        operationId: 'getFactors',
        summary: 'See which second factors your account has',
        response: { 200: Factors },
      },
    },
    ({ caller }) => factors.of(caller),
  )

  app.post(
    '/me/totp',
    {
      config,
      preValidation,
      schema: {
        ...about,
        operationId: 'beginTotp',
        summary: 'Get the secret for an authenticator app',
        body: Proof,
        response: { 200: TotpSecret },
      },
    },
    ({ caller, body, raw }) => factors.beginTotp(caller, body, addressOf(raw)),
  )

  app.post(
    '/me/totp/confirm',
    {
      config,
      schema: {
        ...about,
        operationId: 'confirmTotp',
        summary: 'Switch the authenticator app on with its first code',
        body: Strict({ otp: Otp }),
        response: { 200: RecoveryCodes },
      },
    },
    ({ caller, body }) => factors.confirmTotp(caller, body.otp),
  )

  app.delete(
    '/me/totp',
    {
      preValidation,
      schema: {
        ...about,
        operationId: 'deleteTotp',
        summary: 'Switch the authenticator app off',
        body: Proof,
        response: { 204: NoContent },
      },
    },
    async ({ caller, body, raw }, reply) => {
      await factors.removeTotp(caller, body, addressOf(raw))
      return reply.code(204).send(null)
    },
  )

  app.post(
    '/me/recovery-codes',
    {
      preValidation,
      schema: {
        ...about,
        operationId: 'renewRecoveryCodes',
        summary: 'Replace your recovery codes',
        body: Proof,
        response: { 200: RecoveryCodes },
      },
    },
    ({ caller, body, raw }) => factors.renewRecoveryCodes(caller, body, addressOf(raw)),
  )

  app.get(
    '/me/passkeys',
    {
      config,
      schema: {
        ...about,
        operationId: 'listPasskeys',
        summary: 'List your passkeys',
        response: { 200: Page(Passkey) },
      },
    },
    ({ caller }) => factors.listPasskeys(caller),
  )

  app.post(
    '/me/passkeys/options',
    {
      config,
      preValidation,
      schema: {
        ...about,
        operationId: 'beginPasskey',
        summary: 'Get the options for making a passkey',
        body: Proof,
        response: { 200: PasskeyOptions },
      },
    },
    ({ caller, body, raw }) => factors.beginPasskey(caller, body, addressOf(raw)),
  )

  app.post(
    '/me/passkeys',
    {
      config,
      schema: {
        ...about,
        operationId: 'addPasskey',
        summary: 'Add the passkey that was made from those options',
        body: NewPasskey,
        response: { 201: AddedPasskey },
      },
    },
    async ({ caller, body }, reply) => reply.code(201).send(await factors.addPasskey(caller, body)),
  )

  app.delete(
    '/me/passkeys/:id',
    {
      preValidation,
      schema: {
        ...about,
        operationId: 'deletePasskey',
        summary: 'Remove a passkey',
        params: IdParams,
        body: Proof,
        response: { 204: NoContent },
      },
    },
    async ({ caller, params, body, raw }, reply) => {
      await factors.removePasskey(caller, params.id, body, addressOf(raw))
      return reply.code(204).send(null)
    },
  )

  app.delete(
    '/users/:id/factors',
    {
      schema: {
        ...about,
        operationId: 'resetFactors',
        summary: 'Remove all second factors of a user who has lost them',
        params: IdParams,
        response: { 204: NoContent },
      },
    },
    async ({ caller, params }, reply) => {
      await factors.reset(caller, params.id)
      return reply.code(204).send(null)
    },
  )
}

export default routes
