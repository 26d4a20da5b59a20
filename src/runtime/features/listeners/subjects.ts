import { originOf } from "../../../protocol/index.ts";

/** Returns what an event is about: the messages, member, channel or role in whose lines it takes its turn. */
export function subjectsOf(type: string, data: object): string[] {
  const { messageId, userId, channelId } = originOf(type, data);
  const { ids, role, role_id = role?.id } = data as { ids?: string[]; role?: { id: string }; role_id?: string };
  if (type === "MESSAGE_DELETE_BULK") return (Array.isArray(ids) ? ids : []).map((id) => `message ${id}`);
  if (type.startsWith("MESSAGE_")) return [`message ${messageId}`];
  if (/^(?:GUILD_MEMBER_(?:ADD|UPDATE|REMOVE)|GUILD_BAN_\w+|VOICE_STATE_UPDATE)$/.test(type))
    return [`member ${userId}`];
  if (/^(?:CHANNEL|THREAD)_(?:CREATE|UPDATE|DELETE)$/.test(type)) return [`channel ${channelId}`];
  return type.startsWith("GUILD_ROLE_") ? [`role ${role_id}`] : [];
}
