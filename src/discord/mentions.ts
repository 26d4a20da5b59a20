import type { APIAllowedMentions } from "discord-api-types/v10";

/** The maximum number of users that Discord allows in `allowed_mentions`. */
const MAX_PINGS = 100;

/**
 * The `allowed_mentions` of the messages of `ctx.stream`, which ping nobody. The local Discord recognises a stream's
 * messages by this exact form, so that a test can get their final text.
 */
export const STREAM_MENTIONS: APIAllowedMentions = { parse: [], users: [], roles: [], replied_user: false };

/**
 * Returns a message's `allowed_mentions`. Unless the message has its own rule, it pings only the `named` users that it
 * mentions.
 *
 * If its own rule lists too many users for Discord, that list is also narrowed to the users that it mentions, because
 * each part of a split message carries the whole list.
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
