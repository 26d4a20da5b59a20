import {
  type APIAuditLogEntry,
  type APIEmoji,
  type APIGuild,
  type APIGuildMember,
  type APIGuildScheduledEvent,
  type APIRole,
  type APIUser,
  type APIVoiceState,
  type AuditLogEvent,
  ChannelType,
  PermissionFlagsBits,
} from "discord-api-types/v10";
import {
  bitsOf,
  computePermissions,
  outranks,
  type PermissionName,
  Permissions,
  THREAD_TYPES,
} from "../../discord/permissions.ts";
import { known } from "./errors.ts";
import {
  channelPayload,
  eventPayload,
  type GuildChannel,
  holdsPosts,
  memberPayload,
  rolePayload,
  threadPayload,
  voiceStatePayload,
} from "./payloads.ts";
import type { World } from "./world.ts";

/** One guild of the local Discord. Most methods that change it also send the gateway event that Discord would. */
export class LocalGuild {
  readonly raw: APIGuild;
  readonly members = new Map<string, APIGuildMember>();
  /** The guild's channels and threads, keyed by id. */
  readonly channels = new Map<string, GuildChannel>();
  readonly threadMembers = new Map<string, Set<string>>();
  readonly bans = new Map<string, { user: APIUser; reason: string | null }>();
  /** The voice state of each user who is in a voice channel, keyed by user id. */
  readonly voiceStates = new Map<string, APIVoiceState>();
  readonly scheduledEvents: APIGuildScheduledEvent[] = [];
  /** The entries of the audit log, oldest first. */
  readonly auditLog: APIAuditLogEntry[] = [];
  /** False during an outage, in which the gateway sends no events of this guild. */
  isAvailable = true;
  /** Whether the app's commands are installed in this guild, although its bot is not a member. */
  hasCommands = false;
  readonly #world: World;

  constructor(world: World, raw: APIGuild) {
    this.#world = world;
    this.raw = raw;
  }

  get id(): string {
    return this.raw.id;
  }

  member(id: string): APIGuildMember {
    return known(this.members.get(id), "Member");
  }

  role(id: string): APIRole {
    return known(
      this.raw.roles.find((role) => role.id === id),
      "Role",
    );
  }

  /** Adds a role. It ranks above the earlier roles, unless some of those were deleted or given a `position`. */
  addRole(name: string, permissions: readonly PermissionName[] = [], more: Partial<APIRole> = {}): APIRole {
    const role = rolePayload(this.#world.nextId(), name, bitsOf(...permissions), this.raw.roles.length, more);
    this.raw.roles.push(role);
    this.announce("GUILD_ROLE_CREATE", { role });
    return role;
  }

  editRole(id: string, changes: Partial<APIRole>): void {
    this.announce("GUILD_ROLE_UPDATE", { role: Object.assign(this.role(id), changes) });
  }

  deleteRole(id: string): void {
    this.raw.roles.splice(this.raw.roles.indexOf(this.role(id)), 1);
    for (const member of this.members.values()) member.roles = member.roles.filter((role) => role !== id);
    this.announce("GUILD_ROLE_DELETE", { role_id: id });
  }

  addMember(user: APIUser, more: Partial<APIGuildMember> = {}): APIGuildMember {
    const member = memberPayload(user, this.#world.timestamp(), more);
    this.members.set(user.id, member);
    this.announce("GUILD_MEMBER_ADD", member);
    return member;
  }

  editMember(id: string, changes: Partial<APIGuildMember>): APIGuildMember {
    const member = Object.assign(this.member(id), changes);
    this.announce("GUILD_MEMBER_UPDATE", member);
    return member;
  }

  removeMember(id: string): void {
    const { user } = this.member(id);
    if (id !== this.#world.bot.id && this.voiceStates.has(id)) this.setVoiceState(id, null);
    this.members.delete(id);
    if (id !== this.#world.bot.id) return this.announce("GUILD_MEMBER_REMOVE", { user });
    this.#world.leaveGuild(this);
  }

  setAvailable(isAvailable: boolean): void {
    if (isAvailable === this.isAvailable) return;
    this.isAvailable = isAvailable;
    this.#world.emit("dispatch", isAvailable ? "GUILD_CREATE" : "GUILD_DELETE", {
      id: this.id,
      unavailable: !isAvailable,
    });
  }

  audit(
    by: APIUser,
    action_type: AuditLogEvent,
    target_id: string | null,
    more: Pick<APIAuditLogEntry, "reason" | "options" | "changes"> = {},
  ): void {
    const entry = { id: this.#world.messages.nextId(), action_type, user_id: by.id, target_id, ...more };
    this.auditLog.push(entry);
    this.announce("GUILD_AUDIT_LOG_ENTRY_CREATE", entry);
  }

  ban(user: APIUser, reason: string | null): void {
    if (this.bans.has(user.id)) return;
    this.bans.set(user.id, { user, reason });
    this.announce("GUILD_BAN_ADD", { user });
    if (this.members.has(user.id)) this.removeMember(user.id);
  }

  unban(id: string): void {
    const { user } = known(this.bans.get(id), "Ban");
    this.bans.delete(id);
    this.announce("GUILD_BAN_REMOVE", { user });
  }

  addChannel(name: string, more: Partial<GuildChannel> = {}): GuildChannel {
    const channel = channelPayload(
      this.#world.nextId(),
      this.id,
      name,
      more.type ?? ChannelType.GuildText,
      this.channels.size,
    );
    return this.#add("CHANNEL_CREATE", Object.assign(channel, more));
  }

  addThread(
    parent: GuildChannel,
    name: string,
    owner: APIUser,
    type: ChannelType = ChannelType.PublicThread,
    more: object = {},
  ): GuildChannel {
    const thread = {
      ...threadPayload(this.#world.nextId(), parent, name, type, owner.id, this.#world.timestamp()),
      ...more,
    } as GuildChannel;
    this.threadMembers.set(thread.id, new Set([owner.id]));
    if (holdsPosts(parent)) Object.assign(parent, { last_message_id: thread.id });
    return this.#add("THREAD_CREATE", thread, { newly_created: true });
  }

  editChannel(id: string, changes: Partial<GuildChannel>): GuildChannel {
    const channel = Object.assign(known(this.channels.get(id), "Channel"), changes);
    this.announce(THREAD_TYPES.includes(channel.type) ? "THREAD_UPDATE" : "CHANNEL_UPDATE", this.#asSeen(channel));
    return channel;
  }

  /**
   * Deletes a channel and its threads, and returns the channel. The channels of a deleted category stay, without a
   * parent.
   */
  deleteChannel(id: string): GuildChannel {
    const channel = known(this.channels.get(id), "Channel");
    const { type, parent_id } = channel;
    const seen = this.#asSeen(channel);
    for (const child of [...this.channels.values()].filter((other) => other.parent_id === id)) {
      if (child.thread_metadata) this.deleteChannel(child.id);
      else this.editChannel(child.id, { parent_id: null });
    }
    for (const userId of this.usersIn(id)) if (userId !== this.#world.bot.id) this.setVoiceState(userId, null);
    this.channels.delete(id);
    this.threadMembers.delete(id);
    this.#world.channels.delete(id);
    if (channel.thread_metadata) this.announce("THREAD_DELETE", { id, type, parent_id });
    else this.announce("CHANNEL_DELETE", seen);
    return channel;
  }

  /**
   * Puts a user in a voice channel, or with `null` takes them out, and sends VOICE_STATE_UPDATE. It leaves the bot's
   * voice connection alone: `LocalVoice.move` updates that too.
   */
  setVoiceState(userId: string, channelId: string | null, more: Partial<APIVoiceState> = {}): void {
    const state = {
      ...voiceStatePayload(this.id, this.member(userId)),
      ...this.voiceStates.get(userId),
      member: this.member(userId),
      ...more,
      channel_id: channelId,
    };
    if (channelId) this.voiceStates.set(userId, state);
    else this.voiceStates.delete(userId);
    this.announce("VOICE_STATE_UPDATE", state);
  }

  usersIn(channelId: string): string[] {
    return [...this.voiceStates.values()].flatMap((state) => (state.channel_id === channelId ? state.user_id : []));
  }

  addEmoji(name: string): APIEmoji {
    const emoji = {
      id: this.#world.nextId(),
      name,
      roles: [],
      require_colons: true,
      managed: false,
      animated: false,
      available: true,
    };
    this.raw.emojis.push(emoji);
    this.announce("GUILD_EMOJIS_UPDATE", { emojis: this.raw.emojis });
    return emoji;
  }

  /** Schedules an event in `channel`, or without a channel, at a location outside Discord. */
  addEvent(name: string, channel?: GuildChannel): void {
    this.scheduledEvents.push(
      eventPayload(this.#world.nextId(), this.id, name, channel?.id ?? null, this.#world.timestamp()),
    );
  }

  addInvite(code: string, channel: GuildChannel): void {
    this.#world.invites.create(channel, this.#world.owner, { code, max_age: 0 });
  }

  permissions(userId: string, channel?: GuildChannel): Permissions {
    const member = this.members.get(userId);
    if (!member) return new Permissions(0n);
    const parent = this.channels.get(channel?.parent_id ?? "");
    const granted = computePermissions(this.raw, { ...member, id: userId }, this.#world.now(), channel, parent);
    const isOutsider = channel?.type === ChannelType.PrivateThread && !this.threadMembers.get(channel.id)?.has(userId);
    return isOutsider && !granted.has("ManageThreads") ? new Permissions(0n) : granted;
  }

  hides(channel: GuildChannel): boolean {
    return !this.permissions(this.#world.bot.id, channel).has("ViewChannel");
  }

  outranks(userId: string, target: { id: string; roles: string[] }): boolean {
    return outranks(this.raw, { ...this.member(userId), id: userId }, target);
  }

  /**
   * Returns the payload of GUILD_CREATE. `allMembers` is set for a session that has the presence intent. Otherwise the
   * payload lists only the bot and the members who are in voice channels, as on Discord.
   */
  snapshot(allMembers: boolean): object {
    const me = this.member(this.#world.bot.id);
    const { threads = [], channels = [] } = Object.groupBy(this.channels.values(), ({ type }) =>
      THREAD_TYPES.includes(type) ? "threads" : "channels",
    );
    return {
      ...this.raw,
      joined_at: me.joined_at,
      large: this.members.size > 50,
      member_count: this.members.size,
      members: [...this.members.values()].filter(
        (member) => allMembers || member === me || this.voiceStates.has(member.user.id),
      ),
      channels: channels.map((channel) => this.#asSeen(channel)),
      threads: threads.filter((thread) => !thread.thread_metadata?.archived && !this.hides(thread)),
      guild_scheduled_events: this.scheduledEvents,
      voice_states: [...this.voiceStates.values()].map(({ guild_id: _, member: __, ...state }) => state),
      presences: [],
      stage_instances: [],
      soundboard_sounds: [],
    };
  }

  /** Returns a channel as the gateway shows it to the bot. A channel that the bot may not view gets dummy fields. */
  #asSeen(channel: GuildChannel): object {
    if (THREAD_TYPES.includes(channel.type) || !this.hides(channel)) return channel;
    const denial = { id: this.id, type: 0, allow: "0", deny: String(PermissionFlagsBits.ViewChannel) };
    return { ...channel, name: "___hidden___", flags: 1 << 17, permission_overwrites: [denial] };
  }

  #add(event: string, channel: GuildChannel, more?: object): GuildChannel {
    this.channels.set(channel.id, channel);
    this.#world.channels.set(channel.id, channel);
    this.announce(event, { ...this.#asSeen(channel), ...more });
    return channel;
  }

  announce(type: string, data: object): void {
    if (this.#world.guilds.has(this.id)) this.#world.emit("dispatch", type, { ...data, guild_id: this.id });
  }
}
