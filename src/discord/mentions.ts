import type { APIAllowedMentions } from "discord-api-types/v10";

const MAX_PINGS = 100;

/** A stream's messages ping nobody. The local Discord knows them by this full form, and so can tell a test their last text. */
export const STREAM_MENTIONS: APIAllowedMentions = { parse: [], users: [], roles: [], replied_user: false };

/**
 * Lets a message ping those of the `named` users that it mentions, and nobody else, unless it has a rule of its own. A
 * list there that is too long for Discord is narrowed in the same way, as each part of a split message has the whole list.
 */
export function allowedMentions(
  message: { content?: unknown; components?: unknown; allowed_mentions?: APIAllowedMentions | null | undefined },
  named: Set<string>,
): APIAllowedMentions {
  const own = message.allowed_mentions;
  if (!own) return named.size === 0 ? { parse: [] } : { parse: [], users: mentionedIn(message, named) };
  return own.users && own.users.length > MAX_PINGS ? { ...own, users: mentionedIn(message, new Set(own.users)) } : own;
}

function mentionedIn(
  { content, components }: { content?: unknown; components?: unknown },
  users: Set<string>,
): string[] {
  const text = JSON.stringify([content, components]);
  return [...users].filter((id) => text.includes(`<@${id}>`)).slice(0, MAX_PINGS);
}
