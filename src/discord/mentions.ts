import type { APIAllowedMentions } from "discord-api-types/v10";

const MAX_PINGS = 100;

/** Lets a message ping those of the `named` users that it mentions, and nobody else. */
export function allowedMentions(
  message: { content?: unknown; components?: unknown },
  named: Set<string>,
): APIAllowedMentions {
  if (named.size === 0) return { parse: [] };
  const text = JSON.stringify([message.content, message.components]);
  return { parse: [], users: [...named].filter((id) => text.includes(`<@${id}>`)).slice(0, MAX_PINGS) };
}
