// Asks someone who is signed in to show again who they are.
import type { Proof } from '../../schemas/sign-in.js'
import { t } from '../language.js'
import { Field, type Values } from '../parts/form.js'

export const CurrentPassword = () => (
  <Field
    label={t('Current password')}
    name="currentPassword"
    type="password"
    autocomplete="current-password"
    required
  />
)

export const proofIn = (value: Values): Proof => ({ currentPassword: value('currentPassword') })
