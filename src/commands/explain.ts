import { DiscordAPIError } from "@discordjs/rest";
import type { Link, PermissionName } from "../discord/index.ts";
import { CommandError, MissingPermissionsError } from "../errors/index.ts";
import { type Phrase, phrase } from "../text/index.ts";

/** Discord's error codes for refusals that a user can understand or fix, each with the phrase that explains it. */
const REFUSALS = [
  ["error.forbidden", [50001, 50013]],
  ["error.dms-closed", [50007, 50278]],
  ["error.gone", [10003, 10006, 10008, 10011]],
  ["error.not-a-member", [10007, 10013]],
  ["error.not-banned", [10026]],
  ["error.unknown-emoji", [10014]],
  ["error.full", [30003, 30005, 30007, 30008, 30010, 30013, 30016, 30039]],
  ["error.too-large", [40005]],
  ["error.not-connected", [40032]],
  ["error.too-old", [50034]],
  ["error.thread-closed", [50083, 160005]],
  ["error.reaction-blocked", [90001]],
  ["error.automod", [200000, 200001]],
] as const;
/** The codes that Discord answers with where the bot is not a member: unknown channel, unknown guild and no access. */
const OF_ABSENCE = [10003, 10004, 50001];

/**
 * Returns the permission that the bot lacked, in a list, if `SendPermissions` has named one as the reason why a message
 * could not be sent. For any other error it returns `undefined`.
 */
export function missingFor(error: unknown): PermissionName[] | undefined {
  return error instanceof DiscordAPIError ? (error.rawError as { missing?: PermissionName[] }).missing : undefined;
}

/** Returns the text that tells a user about an error. An unexpected error gets an apology that reveals nothing. */
export function explain(error: unknown, { visit }: Link): Phrase {
  if (error instanceof CommandError) return error.phrase;
  const missing = missingFor(error);
  if (missing) return new MissingPermissionsError("bot", missing).phrase;
  const code = error instanceof DiscordAPIError && error.code;
  if (visit && OF_ABSENCE.some((known) => known === code)) return phrase("error.bot-absent");
  return phrase(REFUSALS.find(([, codes]) => codes.some((known) => known === code))?.[0] ?? "error.internal");
}
