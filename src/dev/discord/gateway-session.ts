import { randomBytes } from "node:crypto";
import { GatewayIntentBits, GatewayOpcodes } from "discord-api-types/v10";
import type { WebSocket } from "ws";
import { isSubscribed } from "./intents.ts";
import type { World } from "./world.ts";

/** A client that falls further behind than this cannot resume. */
const MAX_BUFFERED = 50_000;

interface EventFacts {
  id?: string;
  guild_id?: string;
  channel_id?: string;
  user?: { id: string };
  author?: { id: string };
  mentions?: { id: string }[];
}

/** One identify's worth of events. It outlives its sockets, so that it can be resumed. */
export class Session {
  readonly id = randomBytes(16).toString("hex");
  readonly intents: number;
  readonly shard: [id: number, count: number];
  sequence = 0;
  socket: WebSocket | undefined;
  readonly #world: World;
  /** The frames up to `sequence` that the client has not confirmed. */
  #buffer: string[] = [];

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
    for (const guild of own)
      this.dispatch("GUILD_CREATE", { ...guild.snapshot(this.#seesMembers), unavailable: false });
  }

  /** Sends the event if this session's shard, intents and permissions let it see it. */
  offer(type: string, data: EventFacts): void {
    const { bot, guilds, channels } = this.#world;
    const guildId = /^GUILD_(?:CREATE|UPDATE|DELETE)$/.test(type) ? data.id : data.guild_id;
    const isOwnMember = type === "GUILD_MEMBER_UPDATE" && data.user?.id === bot.id;
    if (!this.#serves(guildId) || !(isOwnMember || isSubscribed(this.intents, type, guildId !== undefined))) return;
    if (type === "GUILD_CREATE")
      return this.dispatch(type, guilds.get(guildId ?? "")?.snapshot(this.#seesMembers) ?? {});
    const channel = type === "INTERACTION_CREATE" ? undefined : channels.get(data.channel_id ?? "");
    if (channel && !this.#world.permissions(bot.id, channel).has("ViewChannel")) return;
    const concernsBot = !guildId || data.author?.id === bot.id || data.mentions?.some(({ id }) => id === bot.id);
    const isBlank = data.author && !concernsBot && !(this.intents & GatewayIntentBits.MessageContent);
    this.dispatch(type, isBlank ? { ...data, content: "", embeds: [], attachments: [], components: [] } : data);
  }

  dispatch(type: string, data: object): void {
    const frame = JSON.stringify({ t: type, s: ++this.sequence, op: GatewayOpcodes.Dispatch, d: data });
    if (this.#buffer.push(frame) > MAX_BUFFERED) this.#buffer = this.#buffer.slice(-MAX_BUFFERED / 2);
    this.socket?.send(frame);
  }

  /** The frames after `sequence`, or `undefined` if some of them are forgotten. */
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
