import type { APIInteraction } from "discord-api-types/v10";
import { Context } from "../context/index.ts";
import { type Message, orMissing } from "../discord/index.ts";
import { DefinitionError } from "../errors/index.ts";
import { Responder } from "../interactions/index.ts";
import { type Origin, originOf } from "../protocol/index.ts";
import type { Run } from "../runtime/scope/run.ts";
import { isSnowflake, Sequence } from "../values/index.ts";
import type { Version } from "./proxy-extension.ts";
import type { Answering } from "./wire.ts";

/** Matches a route that can be read in only one way: no segment is `.` or `..` or holds a slash, in any encoding. */
const PLAIN_ROUTE = /^(?:\/(?!(?:\.|%2e){1,2}(?:\/|$))(?:(?!%2f|%5c|%25)[^/\\?#\s\p{Cc}])+)+$/iu;
/** The routes that any pushed extension may GET. They reveal no more about a guild than its invite does. */
const PUBLIC_READS = /^\/(?:users\/(?:\d+|@me)|invites\/[\w-]+|stickers\/\d+|(?:oauth2\/)?applications\/@me)$/;

export interface DiscordRequest {
  method: string;
  fullRoute: string;
  body?: unknown;
}

/** The fields of a request's body that can name a user or a channel other than the route's. */
interface BodyTargets {
  recipient_id?: unknown;
  webhook_channel_id?: unknown;
  message_reference?: { channel_id?: unknown; message_id?: unknown };
}

/**
 * Confines one pass of a pushed extension to the guild that it runs for. It also tracks the interactions, messages and
 * DMs that the pass has been given access to.
 */
export class GuestBounds {
  readonly run: Run;
  readonly version: Version;
  readonly name: string;
  /**
   * Whether the run is of one of this extension's own handlers. It is false in `onLoad` and `onUnload`, and when
   * another extension's handler only calls a check, as help does.
   */
  readonly isOwnRun: boolean;
  /**
   * The messages that the pass has sent, or has received from a wait, keyed by id. Only an answer to an interaction has
   * a `Message` as its value, through which the answer is later edited or deleted.
   */
  readonly sent = new Map<string, Message | undefined>();
  /**
   * The DM channels that the pass has opened. The pass may write in them, but may read earlier messages only in the
   * run's own channel.
   */
  readonly dms = new Set<string>();
  /**
   * Serialises the pass's steps on this scope's stores. An update is a read and a write, and none of those steps may
   * come between the two.
   */
  readonly localSteps = new Sequence();
  fetches = 0;
  readonly #interactions = new Map<string, { interaction: APIInteraction; responder?: Responder | undefined }>();

  constructor(run: Run, version: Version) {
    this.run = run;
    this.version = version;
    this.name = version.extension.name;
    this.isOwnRun = run.details.extension === this.name;
  }

  refuse(what: string, fix: string): never {
    throw new DefinitionError(`"${this.name}" is pushed, and so cannot ${what}. ${fix}`);
  }

  /** Allows the pushed extension to answer this interaction. */
  grant(interaction: APIInteraction, responder?: Responder): void {
    if (responder || !this.#interactions.has(interaction.id))
      this.#interactions.set(interaction.id, { interaction, responder });
  }

  responder({ id, ephemeral }: Answering): Responder {
    const known =
      this.#interactions.get(id) ??
      this.refuse(
        "answer that interaction",
        "It can answer only the interaction of its run, or one that it has waited for.",
      );
    known.responder ??= new Responder(this.run, known.interaction, ephemeral);
    return known.responder;
  }

  /**
   * Returns a context with this user and message as its origin, if they are those of the run or of a click that it has
   * waited for. Any other user and message are ignored.
   */
  contextFor({ userId, messageId }: Origin): Context {
    const clicks = Array.from(this.#interactions.values(), (one) => originOf("INTERACTION_CREATE", one.interaction));
    const origin = [this.run.origin, ...clicks].find((one) => one.userId === userId && one.messageId === messageId);
    return new Context(this.run, { origin });
  }

  checkGuild(id: string | undefined, what: string): void {
    if (id === undefined || id !== this.run.origin.guildId) this.#outside(what);
  }

  /** Whether the channel is the run's own, or a DM that the pass has opened. This needs no request to Discord. */
  isNear(channelId: string): boolean {
    return channelId === this.run.origin.channelId || this.dms.has(channelId);
  }

  /**
   * Whether the pass may see an interaction: it is in the run's guild or channel, or in a DM that the pass has opened.
   * A scope also receives clicks from elsewhere, which other runs have redirected to it.
   */
  isWithin({ guild_id, channel }: APIInteraction): boolean {
    return (guild_id !== undefined && guild_id === this.run.origin.guildId) || this.isNear(channel?.id ?? "");
  }

  /**
   * Throws unless the channel is the run's own or in the run's guild. The check is not a step, so call it inside a
   * step.
   */
  async checkChannel(id: unknown, what: string): Promise<void> {
    const { guildId, channelId } = this.run.origin;
    if (!isSnowflake(id)) return this.#outside(what);
    if (id === channelId) return;
    const isInGuild = guildId && (await this.run.scope.cacheOf(guildId).channel(id));
    if (!isInGuild) this.#outside(what);
  }

  /**
   * Throws unless a request to Discord stays within what a pushed extension may reach: the run's guild and channel, DMs
   * with the guild's members, the run's interactions and a few public routes. The check is not a step, so call it
   * inside a step.
   */
  async checkRequest({ method, fullRoute, body }: DiscordRequest): Promise<void> {
    const [, kind, id = "", token] = fullRoute.split("/");
    const what = `call ${method} /${kind}/${id}`;
    const { recipient_id: user, webhook_channel_id: follower, message_reference: source }: BodyTargets = Object(body);
    if (!PLAIN_ROUTE.test(fullRoute)) this.refuse(what, "Its route has an empty part, dots or an encoded slash.");
    // The body can name a second channel: forwarding a message reads from it, and following a channel writes to it.
    for (const other of [source?.channel_id, follower])
      if (other !== undefined && other !== null && other !== id) await this.checkChannel(other, what);
    if (kind === "guilds") return this.checkGuild(id, what);
    if (kind === "channels" && this.dms.has(id)) {
      // Discord's answer to a reply or an edit includes the message referred to, so that message must be in `sent`.
      const meant = /^\/channels\/\d+\/messages\/(\d+)/.exec(fullRoute)?.[1] ?? source?.message_id;
      const isNew = method === "POST" && /^\/channels\/\d+\/(?:messages|typing)$/.test(fullRoute);
      const isKnown = this.sent.has(meant as string) && (isNew || fullRoute.includes(`/messages/${meant}`));
      if (isKnown || (isNew && !source)) return;
    }
    if (kind === "channels") return this.checkChannel(id, what);
    if (method === "GET" && PUBLIC_READS.test(fullRoute)) return;
    if (method === "POST" && fullRoute === "/users/@me/channels") return this.#checkMember(user, what);
    const isOwnToken = [...this.#interactions.values()].some(({ interaction }) => interaction.token === token);
    if ((kind === "interactions" || kind === "webhooks") && isOwnToken) return;
    if (kind !== "webhooks" || !isSnowflake(id)) return this.#outside(what);
    const webhook = await orMissing(this.run.scope.get(token ? `/webhooks/${id}/${token}` : `/webhooks/${id}`));
    this.checkGuild((webhook as { guild_id?: string } | undefined)?.guild_id, what);
  }

  async #checkMember(id: unknown, what: string): Promise<void> {
    const { guildId, userId } = this.run.origin;
    if (!isSnowflake(id)) this.#outside(what);
    else if (id !== userId && !(guildId && (await orMissing(this.run.scope.get(`/guilds/${guildId}/members/${id}`)))))
      this.refuse(what, "It can write only to the members of the guild that it is running for.");
  }

  #outside(what: string): never {
    return this.refuse(
      what,
      this.run.origin.guildId
        ? "It can reach only the guild that it is running for, and this is not there."
        : 'It is running for no guild. For a loop that calls Discord, use `per: "guild"`.',
    );
  }
}
