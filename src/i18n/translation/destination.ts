import { type APIChannel, type APIWebhook, InteractionResponseType as Callback, Routes } from "discord-api-types/v10";
import { type Audience, audienceOf, type ScopeAccess } from "../../context/index.ts";
import type { Occasion } from "../../discord/index.ts";
import { isRecord } from "../../protocol/index.ts";

const MAX_REMEMBERED = 1000;

type ChannelOwner = Pick<Audience, "guildId" | "userId">;

/** The guild or the user that each channel belongs to. That never changes, so it is cached. */
const owners = new WeakMap<ScopeAccess, Map<string, ChannelOwner>>();

const CALLBACKS: Partial<Record<Callback, Occasion["kind"]>> = {
  [Callback.ChannelMessageWithSource]: "interactions",
  [Callback.UpdateMessage]: "edits",
  [Callback.Modal]: "modals",
};

export const isCallback = (body: object): body is { type: Callback; data: object } => "type" in body && "data" in body;

export const isForumPost = (body: object): body is { message: object } => "message" in body && isRecord(body.message);

/** Returns the kind and destination of the text that a call through `ctx.api` shows, if it shows any. */
export function occasionOf(call: string, body: object, applicationId: string): Occasion | undefined {
  const [, method, channelId, what] = /^(POST|PATCH) \/channels\/(\d+)\/(messages(?:\/\d+)?|threads)$/.exec(call) ?? [];
  if (channelId && (what !== "threads" || isForumPost(body)))
    return { kind: method === "POST" ? "messages" : "edits", to: { channelId } };
  if (/^POST \/interactions\/\d+\/[^/]+\/callback$/.test(call)) {
    const kind = isCallback(body) && CALLBACKS[body.type];
    return kind ? { kind } : undefined;
  }
  const hook = /^(?:POST (\/webhooks\/(\d+)\/[^/]+)|PATCH (\/webhooks\/(\d+)\/[^/]+)\/messages\/[^/]+)$/.exec(call);
  if (!hook) return undefined;
  if ((hook[2] ?? hook[4]) === applicationId) return { kind: hook[1] ? "interactions" : "edits" };
  return { kind: "webhooks", to: { webhook: (hook[1] ?? hook[3]) as `/${string}` } };
}

/**
 * Returns the audience of the destination `to`. Finding it can take a request to Discord. `own` is the audience that
 * the run is answering, and is returned if there is no `to`, or if `to` is the run's own channel.
 */
export async function audienceAt(to: Occasion["to"], own: Audience, scope: ScopeAccess): Promise<Audience> {
  if (!to) return own;
  if ("interaction" in to) return audienceOf(to.interaction);
  if ("webhook" in to) {
    // This is not cached, since a webhook can be moved to another channel.
    const { guild_id: guildId, channel_id: channelId } = (await scope.get(to.webhook)) as APIWebhook;
    return { guildId: guildId ?? undefined, channelId: channelId ?? undefined };
  }
  const { channelId } = to;
  if (channelId === own.channelId) return own;
  const { guildId, userId } = owners.get(scope)?.get(channelId) ?? (await findOwner(channelId, scope));
  return { guildId, channelId, userId, locale: userId && userId === own.userId ? own.locale : undefined };
}

async function findOwner(id: string, scope: ScopeAccess): Promise<ChannelOwner> {
  const channel = (await scope.get(Routes.channel(id))) as APIChannel & { guild_id?: string };
  const owner = {
    guildId: channel.guild_id,
    userId: "recipients" in channel ? channel.recipients?.[0]?.id : undefined,
  };
  const known = owners.get(scope) ?? new Map();
  if (known.size >= MAX_REMEMBERED) known.clear();
  owners.set(scope, known.set(id, owner));
  return owner;
}
