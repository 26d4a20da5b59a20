import {
  type APIRole,
  type APITextChannel,
  PermissionFlagsBits as Bits,
  ChannelFlags,
  ChannelType,
} from "discord-api-types/v10";
import { type Context, orMissing } from "edgecog";

const READ = Bits.ViewChannel | Bits.ReadMessageHistory;
const MODERATE = Bits.ManageMessages | Bits.ModerateMembers;

/**
 * Returns a channel's permissions for the roles, or the member, in `ids`. @everyone is always applied, and is not in
 * `ids`.
 */
function granted(channel: APITextChannel, roles: APIRole[], everyoneId: string, ids: string[]): bigint {
  let bits = 0n;
  for (const { id, permissions } of roles) if (id === everyoneId || ids.includes(id)) bits |= BigInt(permissions);
  if (bits & Bits.Administrator) return READ | Bits.ManageThreads;
  for (const layer of [[everyoneId], ids]) {
    const overwrites = channel.permission_overwrites?.filter(({ id }) => layer.includes(id)) ?? [];
    for (const { deny } of overwrites) bits &= ~BigInt(deny);
    for (const { allow } of overwrites) bits |= BigInt(allow);
  }
  return bits;
}

/** Whether a message of the current channel can be copied to another without reaching anyone it is hidden from. */
export async function mayCopyTo(ctx: Context, targetId: string): Promise<boolean> {
  const here = ctx.channel && (await orMissing(ctx.channel.fetch()));
  if (!ctx.guild || !here) return false;
  const [guild, channels] = await Promise.all([ctx.guild.fetch(), ctx.guild.channels()]);
  // A thread has the settings of its parent.
  const sourceId = "thread_metadata" in here.raw ? here.raw.parent_id : here.id;
  const [source, target] = [sourceId, targetId].map(
    (wanted) => channels.find(({ id }) => id === wanted)?.raw as APITextChannel | undefined,
  );
  // A target that is gone or closed to the bot cannot be posted in, and the caller's attempt to post will find that
  // out.
  if (!target) return !(await (await ctx.guild.me()).permissions(targetId)).has("ViewChannel");
  if (!source) return false;
  const isSpoiler = ({ flags = 0 }: APITextChannel): boolean => (flags & ChannelFlags.IsSpoilerChannel) !== 0;
  if ((source.nsfw && !target.nsfw) || (isSpoiler(source) && !isSpoiler(target))) return false;

  // Test each role and each member that could read the target, alone and together with each role that the source shuts
  // out. Moderators are assumed to have no such role. Otherwise one jail role would keep every channel out of their
  // log.
  const { roles } = guild.raw;
  const bots = [ctx.botId, ...roles.filter(({ tags }) => tags?.bot_id).map(({ id }) => id)];
  const readers = [...roles, ...(target.permission_overwrites ?? [])].filter(({ id }) => !bots.includes(id));
  const shutOut = source.permission_overwrites?.filter(({ deny }) => BigInt(deny) & READ) ?? [];
  const needed = here.type === ChannelType.PrivateThread ? READ | Bits.ManageThreads : READ;
  const moderators = roles.filter(({ permissions }) => BigInt(permissions) & MODERATE).map(({ id }) => id);
  return readers.every((reader) =>
    [reader, ...(moderators.includes(reader.id) ? [] : shutOut)].every((other) => {
      const ids = [reader.id, other.id].filter((id) => id !== guild.id);
      const seesTarget = granted(target, roles, guild.id, ids) & Bits.ViewChannel;
      return !seesTarget || (granted(source, roles, guild.id, ids) & needed) === needed;
    }),
  );
}
