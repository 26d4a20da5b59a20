/** What goes into the guild's audit log with an action. */
export interface Audited {
  /** The reason that the audit log shows. It is cut to Discord's limit of 512 characters. */
  reason?: string;
}

export function audit({ reason }: Audited): Audited {
  return { reason: reason && [...reason.toWellFormed()].slice(0, 512).join("") };
}
