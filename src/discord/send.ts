import { DiscordAPIError } from "@discordjs/rest";
import { type APIMessage, RESTJSONErrorCodes } from "discord-api-types/v10";
import { type MessageContent, type Outgoing, splitMessage, toOutgoing } from "./content.ts";
import type { Link } from "./link.ts";

/**
 * Whether Discord refused a message only for being a reply: the bot may not read the channel's history, or `replyTo` is
 * a message that takes no replies, such as a system message.
 */
function forbidsReply(error: unknown, replyTo: string | undefined): boolean {
  if (!(error instanceof DiscordAPIError)) return false;
  const isOfReference =
    error.code === RESTJSONErrorCodes.CannotExecuteActionOnSystemMessage ||
    error.message.includes("message_reference[");
  return (
    error.code === RESTJSONErrorCodes.CannotReplyWithoutPermissionToReadMessageHistory ||
    (isOfReference && replyTo !== undefined)
  );
}

/**
 * Sends one message, as a reply to `replyTo` if that is given. Where Discord forbids the reply, it is sent as a plain
 * message.
 */
export function withReference(
  message: Outgoing,
  replyTo: string | undefined,
  send: (message: Outgoing) => Promise<APIMessage>,
): Promise<APIMessage> {
  const reference = message.message_reference ?? (replyTo && { message_id: replyTo, fail_if_not_exists: false });
  if (!reference) return send(message);
  return send({ ...message, message_reference: reference }).catch((error: unknown) => {
    if (!forbidsReply(error, replyTo)) throw error;
    return send({ ...message, message_reference: undefined });
  });
}

/** Sends `content` in as many messages as it needs, and returns the last of them. */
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
  const send = (part: Outgoing): Promise<APIMessage> => link.api.channels.createMessage(channelId, part);
  for (const part of splitMessage(message)) sent = await withReference(part, sent ? undefined : replyTo, send);
  return sent as APIMessage;
}
