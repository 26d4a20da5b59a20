import { randomBytes } from "node:crypto";
import { type APIMessage, type APIUser, WebhookType } from "discord-api-types/v10";
import { checkLength, known, Refusal } from "../errors.ts";
import { readMessageBody } from "../message-rules.ts";
import { userPayload } from "../payloads.ts";
import type { World } from "../world.ts";
import { type Api, bodyOf, type Call, channelOf, idParam } from "./access.ts";

interface Webhook {
  id: string;
  token: string;
  name: string;
  channel_id: string;
}

/** A channel's own webhooks. Those of interactions have the same routes, and the application's id. */
export function webhookRoutes(api: Api, world: World): void {
  const webhooks = new Map<string, Webhook>();
  const route = (method: string, path: string, answer: (c: Call, webhook: Webhook) => Response): void => {
    api.on(method, `/webhooks/:webhook/:token${path}`, async (c, next) => {
      const webhook = webhooks.get(c.req.param("webhook") ?? "");
      if (!webhook) return method === "GET" && !path ? known(undefined, "Webhook") : next();
      if (c.req.param("token") !== webhook.token) throw new Refusal(401, 50027, "Invalid Webhook Token");
      return answer(c, webhook);
    });
  };
  const messageOf = (c: Call, { id, channel_id }: Webhook): APIMessage => {
    const message = world.messages.find(channel_id, idParam(c, "message"));
    return known(message?.webhook_id === id ? message : undefined, "Message");
  };

  api.post("/channels/:channel/webhooks", (c) => {
    const channel = channelOf(world, c, "ManageWebhooks");
    const { name = "" } = bodyOf<{ name?: string }>(c);
    checkLength("name", name, 80, 1);
    const webhook = {
      id: world.messages.nextId(),
      token: randomBytes(24).toString("base64url"),
      type: WebhookType.Incoming,
      name,
      avatar: null,
      channel_id: channel.id,
      guild_id: world.guildOf(channel)?.id,
      application_id: world.application.id,
    };
    webhooks.set(webhook.id, webhook);
    return c.json({ ...webhook, user: world.bot });
  });
  route("GET", "", (c, webhook) => c.json(webhook));
  route("POST", "", (c, { id, name, channel_id }) => {
    const author: APIUser = userPayload(id, bodyOf<{ username?: string }>(c).username ?? name, { bot: true });
    const fields = { ...readMessageBody(world, bodyOf(c), c.var.files), webhook_id: id };
    const message = world.messages.create(world.channel(channel_id), author, fields);
    return c.req.query("wait") === "true" ? c.json(message) : c.body(null, 204);
  });
  route("PATCH", "/messages/:message", (c, webhook) => {
    const message = messageOf(c, webhook);
    return c.json(world.messages.edit(message, readMessageBody(world, bodyOf(c), c.var.files, message)));
  });
}
