import {
  type IdLike,
  idOf,
  PartialChannel,
  PartialGuild,
  PartialMember,
  PartialMessage,
  PartialUser,
  Role,
} from "../discord/index.ts";
import { DefinitionError } from "../errors/index.ts";
import type { Origin } from "../protocol/index.ts";

const MODELS = {
  guild: PartialGuild,
  user: PartialUser,
  member: PartialMember,
  channel: PartialChannel,
  role: Role,
  message: PartialMessage,
};

/** Returns the kind of thing that a key names, if the key's class or the handler's own ids reveal it. */
function kindOf(key: IdLike, { guildId, userId }: Origin): string | undefined {
  // The handler's guild id counts as a guild whatever the key's class, since a guild shares its id with its @everyone
  // role, and an old guild with its first channel.
  if (idOf(key) === guildId) return "guild";
  const [kind] = Object.entries(MODELS).find(([, Model]) => key instanceof Model) ?? [];
  return kind ?? (idOf(key) === userId ? "user" : undefined);
}

/**
 * Throws a `DefinitionError` if the key of a guild store or a user store is known to be another kind of thing. That key
 * names a scope, so the wrong kind would open the scope of a guild or a user that does not exist. A member counts as a
 * user.
 */
export function checkScopeKey(store: string, per: "guild" | "user", key: IdLike, origin: Origin): void {
  const kind = kindOf(key, origin);
  if (kind === undefined || kind === per || (per === "user" && kind === "member")) return;
  const fitting = kind === "role" || kind === "message" ? "bot" : kind;
  throw new DefinitionError(
    `The store "${store}" keeps one value for each ${per}, and its key is a ${kind}. Leave the key out or give a ${per}, or declare the store with per: "${fitting}".`,
  );
}
