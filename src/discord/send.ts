import { DiscordAPIError } from "@discordjs/rest";
import { type APIMessage, RESTJSONErrorCodes } from "discord-api-types/v10";
import { type MessageContent, splitMessage, toOutgoing } from "./content.ts";
import type { Link } from "./link.ts";

/** Sends `content` in as many messages as it takes, and returns the last. */
export async function sendMessage(
  link: Link,
  { id: channelId, guildId }: { id: string; guildId?: string },
  content: MessageContent,
  replyTo?: string,
): Promise<APIMessage> {
  let message = toOutgoing(content);
  const occasion = { kind: "messages", to: { channelId, guildId }, splits: true } as const;
  if (link.translate) message = { ...(await link.translate(message, occasion)), translate: false };
  if (replyTo) message.message_reference ??= { message_id: replyTo, fail_if_not_exists: false };
  let sent: APIMessage | undefined;
  for (const part of splitMessage(message)) {
    sent = await link.api.channels.createMessage(channelId, part).catch((error: unknown) => {
      const code = error instanceof DiscordAPIError && error.code;
      if (code !== RESTJSONErrorCodes.CannotReplyWithoutPermissionToReadMessageHistory) throw error;
      return link.api.channels.createMessage(channelId, { ...part, message_reference: undefined });
    });
  }
  return sent as APIMessage;
}
