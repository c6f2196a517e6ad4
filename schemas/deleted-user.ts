/** Stands wherever the name or the email of a deleted account stood. */
export const DELETED_USER = 'A deleted user'
