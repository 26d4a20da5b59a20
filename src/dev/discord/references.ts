import { type APIMessage, MessageFlags, MessageReferenceType, MessageType } from "discord-api-types/v10";
import type { MessageFields } from "./messages.ts";
import type { World } from "./world.ts";

const WRITTEN = [MessageType.Default, MessageType.Reply, MessageType.ChatInputCommand, MessageType.ContextMenuCommand];
/** The fields of a message that a forward of it carries. */
const FORWARDED: (keyof APIMessage)[] = [
  "type",
  "content",
  "embeds",
  "attachments",
  "timestamp",
  "edited_timestamp",
  "flags",
  "mentions",
  "mention_roles",
  "components",
];

/** Whether a message is a system message of Discord's, which cannot be replied to, forwarded or pinned. */
export const isNotice = ({ type }: APIMessage): boolean => !WRITTEN.includes(type);

export function referenceTo(
  world: World,
  { id, channel_id }: APIMessage,
  type = MessageReferenceType.Default,
): MessageFields {
  return { message_reference: { type, message_id: id, ...world.locationOf(channel_id) } };
}

export function replyFields(world: World, target: APIMessage): MessageFields {
  return { ...referenceTo(world, target), referenced_message: { ...target, referenced_message: undefined } };
}

export function forwardFields(world: World, target: APIMessage): MessageFields {
  const message = Object.fromEntries(FORWARDED.map((field) => [field, target[field]])) as unknown as APIMessage;
  return {
    ...referenceTo(world, target, MessageReferenceType.Forward),
    flags: MessageFlags.HasSnapshot,
    message_snapshots: target.message_snapshots ?? [{ message }],
  };
}
