import { EventEmitter } from "node:events";
import {
  type APIApplication,
  type APIChannel,
  type APIMessage,
  type APIUser,
  ChannelType,
} from "discord-api-types/v10";
import { DM_PERMISSIONS, type PermissionName, type Permissions } from "../../discord/permissions.ts";
import { snowflakeAt } from "../../values/snowflake.ts";
import { App } from "./app.ts";
import { Entitlements } from "./entitlements.ts";
import { known } from "./errors.ts";
import { Expiries } from "./expiries.ts";
import { LocalGuild } from "./guild.ts";
import type { LocalExchange } from "./interactions/exchange.ts";
import { Invites } from "./invites.ts";
import { Messages } from "./messages.ts";
import { applicationPayload, type GuildChannel, guildPayload, userPayload } from "./payloads.ts";
import { PeopleRules } from "./people-rules.ts";
import { Polls } from "./polls.ts";
import { Reactions } from "./reactions.ts";

const EVERYONE: PermissionName[] = [
  "ViewChannel",
  "SendMessages",
  "SendMessagesInThreads",
  "ReadMessageHistory",
  "AddReactions",
  "EmbedLinks",
  "AttachFiles",
  "UseApplicationCommands",
  "ChangeNickname",
  "CreateInstantInvite",
  "CreatePublicThreads",
  "CreatePrivateThreads",
  "SendPolls",
  "Connect",
  "Speak",
];
const BOT: PermissionName[] = [
  "KickMembers",
  "BanMembers",
  "ModerateMembers",
  "ManageMessages",
  "ManageChannels",
  "ManageRoles",
  "ManageNicknames",
  "ManageWebhooks",
  "ManageThreads",
  "PinMessages",
  "MentionEveryone",
];

/**
 * The local Discord's users, guilds, channels and messages, and its clock. It emits `dispatch` for each event, which
 * the gateway filters and passes on.
 */
export class World extends EventEmitter<{
  dispatch: [type: string, data: object];
  /**
   * Emitted when a user would see a message of the bot appear or change. That includes ephemeral messages, but not
   * notices or a "thinking…" message.
   */
  shown: [message: APIMessage, isEdit: boolean];
  modal: [exchange: LocalExchange];
}> {
  readonly users = new Map<string, APIUser>();
  readonly guilds = new Map<string, LocalGuild>();
  /** The channels of every guild and the DM channels, keyed by id. */
  readonly channels = new Map<string, APIChannel>();
  /** The ids of the users who accept no DMs from the bot. */
  readonly closedDms = new Set<string>();
  /** The language of each user's app, where it is not en-US. */
  readonly locales = new Map<string, string>();
  readonly messages: Messages = new Messages(this);
  readonly reactions: Reactions = new Reactions(this);
  readonly polls: Polls = new Polls(this);
  readonly invites: Invites = new Invites(this);
  readonly entitlements: Entitlements = new Entitlements(this);
  readonly app: App = new App(this);
  /** The stricter rules on what people may do, and the expiry of threads and polls. Both are off until `beStrict`. */
  rules: PeopleRules | undefined;
  expiries: Expiries | undefined;
  readonly bot: APIUser;
  readonly owner: APIUser;
  readonly application: APIApplication;
  /** How far the local Discord's clock is ahead of the real time, in milliseconds. */
  skipped = 0;
  /**
   * The last id that `nextId` returned. Ids count up from a fixed date, so a world that is built the same way has the
   * same ids each time.
   */
  #lastId = BigInt(snowflakeAt(Date.UTC(2024, 0, 1)));
  readonly #foreign = new Map<string, LocalGuild>();

  constructor(publicKey: string) {
    super();
    // Node's warning about too many listeners is turned off. Each action of a test adds a listener, and a test can run
    // many actions at once.
    this.setMaxListeners(0);
    this.bot = this.addUser("edgecog", { bot: true });
    this.owner = this.addUser("owner");
    this.application = applicationPayload(this.bot, this.owner, publicKey);
  }

  /**
   * Turns on the rules of `PeopleRules`, such as time-outs, slowmode and locked threads, and lets threads and polls
   * expire. The test kit does not call this, because users' existing tests rely on its leniency.
   */
  beStrict(): void {
    this.rules = new PeopleRules(this);
    this.expiries = new Expiries(this);
  }

  now(): number {
    return Date.now() + this.skipped;
  }

  timestamp(): string {
    return new Date(this.now()).toISOString();
  }

  nextId(): string {
    this.#lastId += 1n << 22n;
    return String(this.#lastId);
  }

  addUser(username: string, more: Partial<APIUser> = {}): APIUser {
    const user = userPayload(this.nextId(), username, more);
    this.users.set(user.id, user);
    return user;
  }

  /** Creates a guild, lets `build` fill it, and has the bot join. The bot's role ranks above the roles from `build`. */
  addGuild(name: string, build: (guild: LocalGuild) => void = () => {}): LocalGuild {
    const guild = this.#found(name, build);
    const role = guild.addRole(this.bot.username, BOT, { managed: true, tags: { bot_id: this.bot.id } });
    guild.addMember(this.bot, { roles: [role.id] });
    this.guilds.set(guild.id, guild);
    this.emit("dispatch", "GUILD_CREATE", { id: guild.id });
    return guild;
  }

  /**
   * Creates a guild that the bot is not in. Only user-installed commands reach the bot from there, unless the guild's
   * `hasCommands` is set.
   */
  addForeignGuild(name: string, build: (guild: LocalGuild) => void): LocalGuild {
    const guild = this.#found(name, build);
    this.#foreign.set(guild.id, guild);
    return guild;
  }

  /** Returns the guilds that a user is in, whether or not the bot is in them. */
  guildsOf(userId: string): LocalGuild[] {
    return [...this.guilds.values(), ...this.#foreign.values()].filter(({ members }) => members.has(userId));
  }

  leaveGuild(guild: LocalGuild): void {
    this.guilds.delete(guild.id);
    this.#foreign.set(guild.id, guild);
    this.emit("dispatch", "GUILD_DELETE", { id: guild.id });
  }

  #found(name: string, build: (guild: LocalGuild) => void): LocalGuild {
    const guild = new LocalGuild(this, guildPayload(this.nextId(), name, this.owner.id));
    guild.addRole("@everyone", EVERYONE, { id: guild.id });
    guild.addMember(this.owner);
    build(guild);
    return guild;
  }

  /** Returns the bot's DM channel with a user. */
  dm(user: APIUser): APIChannel {
    const id = String(BigInt(user.id) + 1n);
    const channel =
      this.channels.get(id) ?? ({ id, type: ChannelType.DM, flags: 0, recipients: [user] } as unknown as APIChannel);
    this.channels.set(channel.id, channel);
    return channel;
  }

  channel(id: string): APIChannel {
    return known(this.channels.get(id), "Channel");
  }

  guildOf(channel: APIChannel): LocalGuild | undefined {
    const id = (channel as GuildChannel).guild_id;
    return this.guilds.get(id) ?? this.#foreign.get(id);
  }

  /** Returns the fields with which a gateway event names a channel. */
  locationOf(channelId: string): { channel_id: string; guild_id: string | undefined } {
    return { channel_id: channelId, guild_id: this.guildOf(this.channel(channelId))?.id };
  }

  permissions(userId: string, channel: APIChannel): Permissions {
    return this.guildOf(channel)?.permissions(userId, channel as GuildChannel) ?? DM_PERMISSIONS;
  }
}
