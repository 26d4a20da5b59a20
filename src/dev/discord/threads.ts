import type { APIChannel, APIMessage, APIThreadMetadata } from "discord-api-types/v10";
import { Refusal } from "./errors.ts";
import type { LocalGuild } from "./guild.ts";
import type { GuildChannel } from "./payloads.ts";
import type { World } from "./world.ts";

export const archivedThread = (): Refusal => new Refusal(400, 50083, "Thread is archived");

/**
 * Refuses a change in a thread that is archived, or locked against the bot. Pass `reopens` for a new message, which is
 * allowed in an archived thread.
 */
export function checkOpen(world: World, channel: APIChannel, reopens = false): void {
  const { archived, locked } = (channel as GuildChannel).thread_metadata ?? {};
  if (archived && !reopens) throw archivedThread();
  if (locked && !world.permissions(world.bot.id, channel).has("ManageThreads"))
    throw new Refusal(403, 160005, "Thread is locked");
}

export function threadMember(world: World, id: string, user_id: string): object {
  return { id, user_id, join_timestamp: world.timestamp(), flags: 0 };
}

export function setThreadMember(world: World, thread: GuildChannel, userId: string, isIn: boolean): void {
  const guild = world.guildOf(thread) as LocalGuild;
  const members = guild.threadMembers.get(thread.id);
  if (!members || members.has(userId) === isIn) return;
  members[isIn ? "add" : "delete"](userId);
  const { id } = Object.assign(thread, { member_count: members.size });
  const member = threadMember(world, id, userId);
  if (isIn && userId === world.bot.id) guild.announce("THREAD_CREATE", { ...thread, member });
  const change = isIn
    ? { added_members: [{ ...member, member: guild.members.get(userId) }] }
    : { removed_member_ids: [userId] };
  guild.announce("THREAD_MEMBERS_UPDATE", { id, member_count: members.size, ...change });
}

export function metadataWith(
  world: World,
  thread: GuildChannel,
  changes: Partial<APIThreadMetadata>,
): Pick<GuildChannel, "thread_metadata"> {
  const isActivity = changes.archived !== undefined || changes.auto_archive_duration !== undefined;
  const stamp = isActivity && { archive_timestamp: world.timestamp() };
  return { thread_metadata: { ...(thread.thread_metadata as APIThreadMetadata), ...changes, ...stamp } };
}

/** Applies a new message to its thread: reopens the thread, and adds the author and the mentioned users as members. */
export function enterThread(world: World, thread: GuildChannel, { author, mentions }: APIMessage): void {
  const guild = world.guildOf(thread) as LocalGuild;
  if (thread.thread_metadata?.archived) guild.editChannel(thread.id, metadataWith(world, thread, { archived: false }));
  for (const { id } of [author, ...mentions]) if (guild.members.has(id)) setThreadMember(world, thread, id, true);
}
