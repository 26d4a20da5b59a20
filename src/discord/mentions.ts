import type { APIAllowedMentions } from "discord-api-types/v10";

const MAX_PINGS = 100;

/**
 * Lets a message ping those of the `named` users that it mentions, and nobody else, unless it has a rule of its own. A
 * list there that is too long for Discord is narrowed in the same way, as each part of a split message has the whole list.
 */
export function allowedMentions(
  message: { content?: unknown; components?: unknown; allowed_mentions?: APIAllowedMentions | null | undefined },
  named: Set<string>,
): APIAllowedMentions {
  const own = message.allowed_mentions;
  if (own ? (own.users?.length ?? 0) <= MAX_PINGS : named.size === 0) return own ?? { parse: [] };
  const text = JSON.stringify([message.content, message.components]);
  const users = [...new Set(own?.users ?? named)].filter((id) => text.includes(`<@${id}>`));
  return { ...(own ?? { parse: [] }), users: users.slice(0, MAX_PINGS) };
}
