import { type APIOverwrite, PermissionFlagsBits as Bits, ChannelType, OverwriteType } from "discord-api-types/v10";
import { DefinitionError } from "../errors/base.ts";

/** The name of a permission in Discord's API, such as `"BanMembers"`. */
export type PermissionName = keyof typeof Bits;

export interface GuildFacts {
  id: string;
  owner_id: string;
  roles: readonly { id: string; permissions: string; position: number }[];
}

export interface MemberFacts {
  id: string;
  roles: readonly string[];
  communication_disabled_until?: string | null;
}

export interface ChannelFacts {
  type: ChannelType;
  permission_overwrites?: readonly APIOverwrite[];
}

export const bitsOf = (...names: PermissionName[]): bigint => names.reduce((sum, name) => sum | Bits[name], 0n);

const ALL = bitsOf(...(Object.keys(Bits) as PermissionName[]));
const WHILE_TIMED_OUT = bitsOf("ViewChannel", "ReadMessageHistory");
const NEED_SENDING = bitsOf("MentionEveryone", "SendTTSMessages", "AttachFiles", "EmbedLinks");
const NEED_CONNECTING = bitsOf(
  "Speak",
  "Stream",
  "PrioritySpeaker",
  "MuteMembers",
  "DeafenMembers",
  "MoveMembers",
  "UseVAD",
  "UseSoundboard",
  "UseExternalSounds",
  "ManageChannels",
  "ManageRoles",
);
/** The permissions that apply to the guild as a whole, which no channel can take away. */
const GUILD_WIDE = bitsOf(
  "KickMembers",
  "BanMembers",
  "Administrator",
  "ManageGuild",
  "ViewAuditLog",
  "ViewGuildInsights",
  "ChangeNickname",
  "ManageNicknames",
  "ManageGuildExpressions",
  "CreateGuildExpressions",
  "ModerateMembers",
  "ViewCreatorMonetizationAnalytics",
);

export const THREAD_TYPES: readonly ChannelType[] = [
  ChannelType.AnnouncementThread,
  ChannelType.PublicThread,
  ChannelType.PrivateThread,
];

export function checkPermissions(names: readonly PermissionName[]): void {
  const unknown = names.length === 0 ? "" : names.find((name) => !Object.hasOwn(Bits, name));
  if (unknown !== undefined)
    throw new DefinitionError(
      `There is no permission "${unknown}". Use a name of PermissionFlagsBits, such as "BanMembers".`,
    );
}

/** A set of Discord's permissions. */
export class Permissions {
  /** The permissions as Discord's bit field. */
  readonly bits: bigint;

  constructor(bits: bigint | string) {
    this.bits = BigInt(bits);
  }

  /** Whether the set has all of these permissions. */
  has(...names: PermissionName[]): boolean {
    return this.missing(...names).length === 0;
  }

  /** Returns the permissions among `names` that the set lacks. */
  missing(...names: PermissionName[]): PermissionName[] {
    return names.filter((name) => (this.bits & Bits[name]) === 0n);
  }
}

/** The permissions that everyone has in a DM. */
export const DM_PERMISSIONS: Permissions = new Permissions(
  WHILE_TIMED_OUT |
    bitsOf(
      "SendMessages",
      "EmbedLinks",
      "AttachFiles",
      "AddReactions",
      "UseExternalEmojis",
      "UseExternalStickers",
      "MentionEveryone",
      "UseApplicationCommands",
      "SendVoiceMessages",
      "SendPolls",
      "PinMessages",
    ),
);

/** Returns the guild-wide permissions that follow from a member's permissions in one channel. */
export function guildWidePart({ bits }: Permissions): Permissions {
  return new Permissions(bits & Bits.Administrator ? ALL : bits & GUILD_WIDE);
}

/** Adjusts permissions for a thread, where Send Messages in Threads alone decides whether a member may send. */
export function inThread(granted: bigint): bigint {
  return granted & Bits.SendMessagesInThreads ? granted | Bits.SendMessages : granted & ~Bits.SendMessages;
}

/**
 * Computes a member's permissions in the guild, or in `channel`. A thread has no overwrites, so it needs its `parent`.
 */
export function computePermissions(
  guild: GuildFacts,
  member: MemberFacts,
  now: number,
  channel?: ChannelFacts,
  parent?: ChannelFacts,
): Permissions {
  const roles = guild.roles.filter(({ id }) => id === guild.id || member.roles.includes(id));
  let granted = roles.reduce((sum, role) => sum | BigInt(role.permissions), 0n);
  if (member.id === guild.owner_id || granted & Bits.Administrator) return new Permissions(ALL);

  if (channel) {
    const isThread = THREAD_TYPES.includes(channel.type);
    const overwrites = (isThread ? parent : channel)?.permission_overwrites ?? [];
    const layers: ((overwrite: APIOverwrite) => boolean)[] = [
      ({ id }) => id === guild.id,
      ({ id, type }) => type === OverwriteType.Role && id !== guild.id && member.roles.includes(id),
      ({ id, type }) => type === OverwriteType.Member && id === member.id,
    ];
    for (const applies of layers) {
      const layer = overwrites.filter(applies);
      for (const { deny } of layer) granted &= ~BigInt(deny);
      for (const { allow } of layer) granted |= BigInt(allow);
    }
    if (isThread) granted = inThread(granted);
    if (!(granted & Bits.SendMessages)) granted &= ~NEED_SENDING;
    const isVoice = channel.type === ChannelType.GuildVoice || channel.type === ChannelType.GuildStageVoice;
    if (isVoice && !(granted & Bits.Connect)) granted &= ~NEED_CONNECTING;
    if (!(granted & Bits.ViewChannel) || (isThread && !parent)) granted &= GUILD_WIDE;
  }
  if (Date.parse(member.communication_disabled_until ?? "") > now) granted &= WHILE_TIMED_OUT;
  return new Permissions(granted);
}

/** Sorts roles by rank. Of two roles with the same position, the older ranks higher. */
export function highestFirst<Role extends { id: string; position: number }>(roles: readonly Role[]): Role[] {
  return roles.toSorted((a, b) => b.position - a.position || (BigInt(a.id) < BigInt(b.id) ? -1 : 1));
}

/** Whether `member` stands above `target`, as Discord requires for a kick, a ban or a time-out. */
export function outranks(guild: GuildFacts, member: MemberFacts, target: MemberFacts): boolean {
  if (target.id === guild.owner_id) return false;
  if (member.id === guild.owner_id) return true;
  const ranked = highestFirst(guild.roles).reverse();
  const rank = ({ roles }: MemberFacts): number =>
    ranked.findLastIndex(({ id }) => id !== guild.id && roles.includes(id));
  return rank(member) > rank(target);
}
