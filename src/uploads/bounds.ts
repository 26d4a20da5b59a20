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

/** A route with one meaning: no part of it is a dot or two, or holds a slash, however that is spelled. */
const PLAIN_ROUTE = /^(?:\/(?!(?:\.|%2e){1,2}(?:\/|$))(?:(?!%2f|%5c|%25)[^/\\?#\s\p{Cc}])+)+$/iu;
/** These belong to no guild, and tell nothing of one that its invite would not. */
const PUBLIC_READS = /^\/(?:users\/(?:\d+|@me)|invites\/[\w-]+|stickers\/\d+|(?:oauth2\/)?applications\/@me)$/;

export interface DiscordCall {
  method: string;
  fullRoute: string;
  body?: unknown;
}

interface Reaching {
  recipient_id?: unknown;
  webhook_channel_id?: unknown;
  message_reference?: { channel_id?: unknown; message_id?: unknown };
}

/** What one pass of a guest may reach, and what it has been given. */
export class Bounds {
  readonly run: Run;
  readonly version: Version;
  readonly name: string;
  /** False in a load or an unload, and where another's handler only asks one of its checks, as help does. */
  readonly isOwnRun: boolean;
  /** The messages that it has sent or waited for, with the model of each answer to an interaction. */
  readonly sent = new Map<string, Message | undefined>();
  /** The DMs that it has opened. It can write in them, and cannot read what was said before. */
  readonly dms = new Set<string>();
  /** Its steps on this scope's values. An update takes two, which no other must come between. */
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

  /** It may answer this one. */
  grant(interaction: APIInteraction, responder?: Responder): void {
    if (responder || !this.#interactions.has(interaction.id))
      this.#interactions.set(interaction.id, { interaction, responder });
  }

  responder({ id, ephemeral }: Answering): Responder {
    const known = this.#interactions.get(id) ?? this.refuse("answer that interaction", "It was not given it.");
    known.responder ??= new Responder(this.run, known.interaction, ephemeral);
    return known.responder;
  }

  /** For its run, or for a click that it has waited for, whichever has this user and message. */
  contextFor({ userId, messageId }: Origin): Context {
    const clicks = Array.from(this.#interactions.values(), (one) => originOf("INTERACTION_CREATE", one.interaction));
    const origin = [this.run.origin, ...clicks].find((one) => one.userId === userId && one.messageId === messageId);
    return new Context(this.run, { origin });
  }

  checkGuild(id: string | undefined, what: string): void {
    if (id === undefined || id !== this.run.origin.guildId) this.#outside(what);
  }

  /** Without asking Discord. */
  isNear(channelId: string): boolean {
    return channelId === this.run.origin.channelId || this.dms.has(channelId);
  }

  /** A scope also gets the clicks that other runs have had redirected to it. */
  isWithin({ guild_id, channel }: APIInteraction): boolean {
    return (guild_id !== undefined && guild_id === this.run.origin.guildId) || this.isNear(channel?.id ?? "");
  }

  /** It is no step, and so belongs inside one. */
  async checkChannel(id: unknown, what: string): Promise<void> {
    const { guildId, channelId } = this.run.origin;
    if (!isSnowflake(id) || (id !== channelId && !(guildId && (await this.run.scope.cacheOf(guildId).channel(id)))))
      this.#outside(what);
  }

  /** Likewise. Whatever is not known to stay in its guild is refused. */
  async checkRequest({ method, fullRoute, body }: DiscordCall): Promise<void> {
    const [, kind, id = "", token] = fullRoute.split("/");
    const what = `call ${method} /${kind}/${id}`;
    const { recipient_id: user, webhook_channel_id: follower, message_reference: source }: Reaching = Object(body);
    if (!PLAIN_ROUTE.test(fullRoute)) this.refuse(what, "Its route has an empty part, dots or an encoded slash.");
    // A forward reads another channel, and a follow writes to one.
    for (const other of [source?.channel_id, follower])
      if (other !== undefined && other !== null && other !== id) await this.checkChannel(other, what);
    if (kind === "guilds") return this.checkGuild(id, what);
    if (kind === "channels" && this.dms.has(id)) {
      // Discord's answer to a reply or an edit holds the message that was meant.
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
