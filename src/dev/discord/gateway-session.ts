import { randomBytes } from "node:crypto";
import {
  GatewayCloseCodes,
  GatewayIntentBits,
  GatewayOpcodes,
  type GatewayRequestGuildMembersData,
} from "discord-api-types/v10";
import type { WebSocket } from "ws";
import { withoutContent } from "../../protocol/index.ts";
import { isSubscribed } from "./intents.ts";
import type { World } from "./world.ts";

/**
 * The maximum number of sent events that a gateway session keeps for a resume. Beyond it, the older half is dropped,
 * and a client that has missed any of those cannot resume.
 */
const MAX_BUFFERED = 50_000;

const MEMBERS_IN_CHUNK = 1000;
/**
 * The minimum time between one session's requests for all of a guild's members. If rate limits are on, a request that
 * comes sooner gets RATE_LIMITED.
 */
const MEMBER_LIST_MS = 30_000;

export interface EventFacts {
  unavailable?: boolean;
  added_members?: { user_id: string }[];
  removed_member_ids?: string[];
  message_snapshots?: { message: object }[];
  id?: string;
  guild_id?: string;
  channel_id?: string;
  user?: { id: string };
  author?: { id: string };
  mentions?: { id: string }[];
}

/** A gateway session, which an Identify starts. It outlives its sockets, so that it can be resumed. */
export class GatewaySession {
  readonly id = randomBytes(16).toString("hex");
  readonly intents: number;
  readonly shard: [id: number, count: number];
  sequence = 0;
  socket: WebSocket | undefined;
  readonly #world: World;
  /** The most recent socket frames, up to `sequence`. They are kept for a client that resumes. */
  #buffer: string[] = [];
  readonly #listedAt = new Map<string, number>();

  constructor(world: World, intents: number, shard: [number, number]) {
    this.#world = world;
    this.intents = intents;
    this.shard = shard;
  }

  start(resumeUrl: string): void {
    const { bot, guilds } = this.#world;
    const own = [...guilds.values()].filter(({ id }) => this.#serves(id));
    this.dispatch("READY", {
      v: 10,
      user: bot,
      guilds: own.map(({ id }) => ({ id, unavailable: true })),
      session_id: this.id,
      resume_gateway_url: resumeUrl,
      shard: this.shard,
      application: { id: bot.id, flags: 0 },
    });
    if (!(this.intents & GatewayIntentBits.Guilds)) return;
    for (const guild of own.filter(({ isAvailable }) => isAvailable))
      this.dispatch("GUILD_CREATE", { ...guild.snapshot(this.#seesMembers), unavailable: false });
  }

  /** Sends the event if this session's shard and intents, and the bot's permissions, allow that. */
  offer(type: string, data: EventFacts): void {
    const { bot, guilds, channels } = this.#world;
    const guildId = /^GUILD_(?:CREATE|UPDATE|DELETE)$/.test(type) ? data.id : data.guild_id;
    const members =
      type === "GUILD_MEMBER_UPDATE"
        ? [data.user?.id]
        : (data.added_members?.map(({ user_id }) => user_id) ?? data.removed_member_ids);
    if (!this.#serves(guildId)) return;
    const isAboutBot = members?.includes(bot.id);
    if (!isAboutBot && !isSubscribed(this.intents, type, guildId !== undefined)) return;
    const guild = guilds.get(guildId ?? "");
    if (guild?.isAvailable === false && type !== "GUILD_DELETE") return;
    if (type === "GUILD_CREATE") return this.dispatch(type, { ...guild?.snapshot(this.#seesMembers), ...data });
    if (type === "GUILD_AUDIT_LOG_ENTRY_CREATE" && guild?.permissions(bot.id).has("ViewAuditLog") === false) return;
    const channelId = /^THREAD_(?:CREATE|UPDATE)$/.test(type) ? data.id : data.channel_id;
    const channel = type === "INTERACTION_CREATE" ? undefined : channels.get(channelId ?? "");
    if (
      channel &&
      !this.#world.permissions(bot.id, channel).has(type.startsWith("INVITE_") ? "ManageChannels" : "ViewChannel")
    )
      return;
    const isWhole = !guildId || !data.author || this.intents & GatewayIntentBits.MessageContent;
    this.dispatch(type, isWhole ? data : withoutContent(data, bot.id));
  }

  /**
   * Answers the gateway's Request Guild Members with GUILD_MEMBERS_CHUNK events. With `isLimited`, asking for the whole
   * list again too soon gets RATE_LIMITED. Asking for it without the members intent closes the socket.
   */
  listMembers(request: GatewayRequestGuildMembersData, isLimited: boolean): void {
    const {
      guild_id,
      nonce,
      query = "",
      limit = 0,
      user_ids,
    } = request as typeof request & { query?: string; limit?: number; user_ids?: string | string[] };
    const guild = this.#world.guilds.get(guild_id);
    const isWhole = !query && !user_ids;
    if (isWhole && !(this.intents & GatewayIntentBits.GuildMembers))
      return this.socket?.close(GatewayCloseCodes.DisallowedIntents, "Disallowed intent(s).");
    if (!guild?.isAvailable) return;
    const wait = (this.#listedAt.get(guild_id) ?? 0) + MEMBER_LIST_MS - this.#world.now();
    if (isWhole && isLimited && wait > 0)
      return this.dispatch("RATE_LIMITED", { opcode: 8, retry_after: wait / 1000, meta: { guild_id, nonce } });
    if (isWhole) this.#listedAt.set(guild_id, this.#world.now());
    const ids = user_ids ? [user_ids].flat() : undefined;
    const members = [...guild.members.values()]
      .filter(({ user }) => (ids ? ids.includes(user.id) : user.username.toLowerCase().startsWith(query.toLowerCase())))
      .slice(0, isWhole ? limit || undefined : Math.min(limit || 100, 100));
    const chunk_count = Math.ceil(members.length / MEMBERS_IN_CHUNK) || 1;
    const not_found = ids?.filter((id) => !guild.members.has(id));
    for (let chunk_index = 0; chunk_index < chunk_count; chunk_index++) {
      const chunk = members.slice(chunk_index * MEMBERS_IN_CHUNK, (chunk_index + 1) * MEMBERS_IN_CHUNK);
      this.dispatch("GUILD_MEMBERS_CHUNK", { guild_id, members: chunk, chunk_index, chunk_count, not_found, nonce });
    }
  }

  dispatch(type: string, data: object): void {
    const frame = JSON.stringify({ t: type, s: ++this.sequence, op: GatewayOpcodes.Dispatch, d: data });
    if (this.#buffer.push(frame) > MAX_BUFFERED) this.#buffer = this.#buffer.slice(-MAX_BUFFERED / 2);
    this.socket?.send(frame);
  }

  /** Returns the socket frames after `sequence`, or `undefined` if some of them have been dropped from the buffer. */
  since(sequence: number): string[] | undefined {
    const missed = this.sequence - sequence;
    return missed > this.#buffer.length ? undefined : this.#buffer.slice(this.#buffer.length - missed);
  }

  get #seesMembers(): boolean {
    return (this.intents & GatewayIntentBits.GuildPresences) !== 0;
  }

  #serves(guildId: string | undefined): boolean {
    const [id, count] = this.shard;
    return (guildId ? Number((BigInt(guildId) >> 22n) % BigInt(count)) : 0) === id;
  }
}
