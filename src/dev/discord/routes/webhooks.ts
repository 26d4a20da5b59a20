import { randomBytes } from "node:crypto";
import {
  type APIChannel,
  type APIMessage,
  type APIUser,
  AuditLogEvent,
  ChannelType,
  WebhookType,
} from "discord-api-types/v10";
import {
  checkLength,
  checkRoom,
  invalidField,
  known,
  missingPermissions,
  Refusal,
  wrongChannelType,
} from "../errors.ts";
import type { LocalGuild } from "../guild.ts";
import { readMessageBody } from "../message-rules.ts";
import { type GuildChannel, holdsPosts, userPayload } from "../payloads.ts";
import type { World } from "../world.ts";
import { type Api, audit, bodyOf, guildChannelOf, guildOf, idParam, noContent, type RouteContext } from "./access.ts";

interface Webhook {
  id: string;
  token: string;
  name: string;
  channel_id: string;
  guild_id: string;
}

function checkName(field: string, name: string | undefined): string {
  checkLength(field, name, 80, 1);
  if (/clyde|discord/i.test(name ?? ""))
    throw invalidField(field, "USERNAME_INVALID_CONTAINS", 'Username cannot contain "clyde" or "discord"');
  return name as string;
}

/**
 * Adds the REST routes for channels' webhooks. An interaction's webhook has the same paths, with the application's id,
 * and its requests are passed on to the interaction routes.
 */
export function webhookRoutes(api: Api, world: World): void {
  const webhooks = new Map<string, Webhook>();
  const all = (): Webhook[] => [...webhooks.values()].filter(({ channel_id }) => world.channels.has(channel_id));
  const shown = (webhook: Webhook): object => ({ ...webhook, user: world.bot });
  const changed = (c: RouteContext, { id, channel_id }: Webhook, action: AuditLogEvent): void => {
    const guild = world.guildOf(world.channel(channel_id)) as LocalGuild;
    guild.announce("WEBHOOKS_UPDATE", { channel_id });
    audit(world, c, guild, action, id);
  };
  const mayManage = (channelId: string): void => {
    if (!world.permissions(world.bot.id, world.channel(channelId)).has("ManageWebhooks")) throw missingPermissions();
  };
  /**
   * Adds routes under `/webhooks/:webhook`, which look up the webhook for `answer`. A token in the path must be the
   * webhook's. Without a token, the bot needs Manage Webhooks for any method but GET.
   */
  const route = (method: string, paths: string[], answer: (c: RouteContext, webhook: Webhook) => Response): void => {
    api.on(
      method,
      paths.map((path) => `/webhooks/:webhook${path}`),
      async (c, next) => {
        const { webhook: id, token } = c.req.param() as Record<string, string | undefined>;
        if (id === world.application.id && (method !== "GET" || c.req.param("message"))) return next();
        const webhook = known(
          all().find((other) => other.id === id),
          "Webhook",
        );
        if (token !== undefined && token !== webhook.token) throw new Refusal(401, 50027, "Invalid Webhook Token");
        if (token === undefined && method !== "GET") mayManage(webhook.channel_id);
        return answer(c, webhook);
      },
    );
  };
  const channelFor = (c: RouteContext, { channel_id }: Webhook): APIChannel => {
    const channel = world.channel(c.req.query("thread_id") ?? channel_id) as GuildChannel;
    return known(channel.id === channel_id || channel.parent_id === channel_id ? channel : undefined, "Channel");
  };
  const messageOf = (c: RouteContext, webhook: Webhook): APIMessage => {
    const message = world.messages.find(channelFor(c, webhook).id, idParam(c, "message"));
    return known(message?.webhook_id === webhook.id ? message : undefined, "Message");
  };

  api.post("/channels/:channel/webhooks", (c) => {
    const [channel, guild] = guildChannelOf(world, c, "ManageWebhooks");
    if (channel.thread_metadata || channel.type === ChannelType.GuildCategory) throw wrongChannelType();
    checkRoom(all().filter(({ channel_id }) => channel_id === channel.id).length, 15, 30007, "webhooks");
    const webhook = {
      id: world.messages.nextId(),
      token: randomBytes(24).toString("base64url"),
      type: WebhookType.Incoming,
      name: checkName("name", bodyOf<{ name?: string }>(c).name),
      avatar: null,
      channel_id: channel.id,
      guild_id: guild.id,
      application_id: world.application.id,
    };
    webhooks.set(webhook.id, webhook);
    changed(c, webhook, AuditLogEvent.WebhookCreate);
    return c.json(shown(webhook));
  });
  api.get("/channels/:channel/webhooks", (c) => {
    const [{ id }] = guildChannelOf(world, c, "ManageWebhooks");
    return c.json(
      all()
        .filter(({ channel_id }) => channel_id === id)
        .map(shown),
    );
  });
  api.get("/guilds/:guild/webhooks", (c) => {
    const { id } = guildOf(world, c, "ManageWebhooks");
    return c.json(
      all()
        .filter(({ guild_id }) => guild_id === id)
        .map(shown),
    );
  });

  route("GET", ["", "/:token"], (c, webhook) => c.json(c.req.param("token") ? webhook : shown(webhook)));
  route("PATCH", ["", "/:token"], (c, webhook) => {
    const { name = webhook.name, channel_id } = bodyOf<Partial<Webhook>>(c);
    const moves = channel_id && !c.req.param("token");
    if (moves) mayManage(channel_id);
    changed(
      c,
      Object.assign(webhook, { name: checkName("name", name) }, moves && { channel_id }),
      AuditLogEvent.WebhookUpdate,
    );
    return c.json(webhook);
  });
  route("DELETE", ["", "/:token"], (c, webhook) => {
    webhooks.delete(webhook.id);
    changed(c, webhook, AuditLogEvent.WebhookDelete);
    return noContent(c);
  });
  route("POST", ["/:token"], (c, webhook) => {
    const { username = webhook.name, thread_name } = bodyOf<{ username?: string; thread_name?: string }>(c);
    const author: APIUser = userPayload(webhook.id, checkName("username", username), { bot: true });
    const fields = {
      ...readMessageBody(world, bodyOf(c), c.var.files),
      webhook_id: webhook.id,
      id: world.messages.nextId(),
    };
    let channel = channelFor(c, webhook) as GuildChannel;
    if (holdsPosts(channel)) {
      if (!thread_name)
        throw new Refusal(400, 220001, "Webhooks posted to forum channels must have a thread_name or thread_id");
      channel = (world.guildOf(channel) as LocalGuild).addThread(
        channel,
        thread_name,
        author,
        ChannelType.PublicThread,
        { id: fields.id },
      );
    }
    const message = world.messages.create(channel, author, fields);
    return c.req.query("wait") === "true" ? c.json(message) : noContent(c);
  });
  route("GET", ["/:token/messages/:message"], (c, webhook) => c.json(messageOf(c, webhook)));
  route("PATCH", ["/:token/messages/:message"], (c, webhook) => {
    const message = messageOf(c, webhook);
    return c.json(world.messages.edit(message, readMessageBody(world, bodyOf(c), c.var.files, message)));
  });
  route("DELETE", ["/:token/messages/:message"], (c, webhook) => {
    world.messages.delete(channelFor(c, webhook), [messageOf(c, webhook).id]);
    return noContent(c);
  });
}
