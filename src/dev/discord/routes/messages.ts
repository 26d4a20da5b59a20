import {
  type APIChannel,
  type APIMessage,
  ChannelType,
  MessageFlags,
  MessageReferenceType,
  MessageType,
} from "discord-api-types/v10";
import { isLater } from "../../../protocol/index.ts";
import { timeOf } from "../../../values/snowflake.ts";
import { checkLength, checkRange, invalidField, known, missingPermissions, Refusal, Unsupported } from "../errors.ts";
import { type MessageBody, readMessageBody } from "../message-rules.ts";
import type { MessageFields } from "../messages.ts";
import type { World } from "../world.ts";
import { type Api, bodyOf, type Call, channelOf, idParam, reasonOf } from "./access.ts";

/** Discord says only "a few minutes". */
const NONCE_MS = 120_000;
const BULK_DELETE_MS = 14 * 86_400_000;
const REPLYABLE = [
  MessageType.Default,
  MessageType.Reply,
  MessageType.ChatInputCommand,
  MessageType.ContextMenuCommand,
];
const NO_TEXT = [ChannelType.GuildCategory, ChannelType.GuildForum, ChannelType.GuildMedia];

export function messageRoutes(api: Api, world: World): void {
  const { messages, bot } = world;
  const nonces = new Map<string, APIMessage>();
  const may = (channel: APIChannel, ...names: Parameters<ReturnType<World["permissions"]>["has"]>): boolean =>
    world.permissions(bot.id, channel).has(...names);
  const messageOf = (c: Call, channel: APIChannel): APIMessage => {
    const message = messages.get(channel.id, idParam(c, "message"));
    return known(messages.isVisibleTo(message) ? message : undefined, "Message");
  };

  const reply = (channel: APIChannel, { message_reference: reference }: MessageBody): MessageFields => {
    if (!reference) return {};
    if (reference.type === MessageReferenceType.Forward) throw new Unsupported("forwarding");
    if (!may(channel, "ReadMessageHistory"))
      throw new Refusal(400, 160002, "Cannot reply without permission to read message history");
    const target = messages.find(channel.id, reference.message_id);
    if (!target && reference.fail_if_not_exists === false) return {};
    if (!target) throw invalidField("message_reference", "MESSAGE_REFERENCE_UNKNOWN_MESSAGE", "Unknown message");
    if (!REPLYABLE.includes(target.type))
      throw invalidField(
        "message_reference",
        "REPLIES_CANNOT_REPLY_TO_SYSTEM_MESSAGE",
        "Cannot reply to a system message",
      );
    return replyFields(world, target);
  };

  api.post("/channels/:channel/messages", (c) => {
    const channel = channelOf(world, c, "SendMessages");
    const body = bodyOf<MessageBody>(c);
    if (NO_TEXT.includes(channel.type)) throw new Refusal(400, 50008, "Cannot send messages in a non-text channel");
    if (channel.type === ChannelType.DM && channel.recipients?.some(({ id }) => world.closedDms.has(id))) {
      throw new Refusal(403, 50007, "Cannot send messages to this user");
    }
    if (
      (c.var.files.length > 0 && !may(channel, "AttachFiles")) ||
      (body.embeds?.length && !may(channel, "EmbedLinks"))
    )
      throw missingPermissions();
    const fields = { ...readMessageBody(world, body, c.var.files), ...reply(channel, body), nonce: body.nonce };
    fields.flags = (fields.flags ?? 0) & ~MessageFlags.Ephemeral;
    const earlier = body.enforce_nonce ? nonces.get(String(body.nonce)) : undefined;
    if (earlier && world.now() - timeOf(earlier.id) < NONCE_MS) return c.json(earlier);
    const message = messages.create(channel, bot, fields);
    if (body.nonce !== undefined) nonces.set(String(body.nonce), message);
    return c.json(message);
  });

  api.get("/channels/:channel/messages", (c) => {
    const channel = channelOf(world, c);
    const { limit = "50", before, after, around } = c.req.query();
    if (around) throw new Unsupported("messages around another");
    checkRange("limit", limit, 1, 100);
    const all = may(channel, "ReadMessageHistory") ? messages.in(channel.id) : [];
    const page = after
      ? all.filter(({ id }) => isLater(id, after)).slice(0, Number(limit))
      : all.filter(({ id }) => !before || isLater(before, id)).slice(-Number(limit));
    return c.json(page.reverse());
  });

  api.post("/channels/:channel/messages/bulk-delete", (c) => {
    const guild = world.guildOf(channelOf(world, c));
    if (!guild) throw new Refusal(403, 50003, "Cannot execute action on a DM channel");
    const channel = channelOf(world, c, "ManageMessages");
    const ids = bodyOf<{ messages: string[] }>(c).messages;
    checkLength("messages", ids, 100, 2);
    if (new Set(ids).size < ids.length)
      throw invalidField("messages", "SET_TYPE_ALREADY_CONTAINS_VALUE", "The set already contains this value");
    if (ids.some((id) => world.now() - timeOf(id) > BULK_DELETE_MS)) {
      throw new Refusal(400, 50034, "You can only bulk delete messages that are under 14 days old.");
    }
    messages.delete(
      channel,
      ids.filter((id) => messages.find(channel.id, id)),
    );
    guild.auditLog.push({ action: "bulk-delete", targetId: channel.id, reason: reasonOf(c) });
    return c.body(null, 204);
  });

  api.get("/channels/:channel/messages/:message{[0-9]+}", (c) =>
    c.json(messageOf(c, channelOf(world, c, "ReadMessageHistory"))),
  );

  api.patch("/channels/:channel/messages/:message", (c) => {
    const message = messageOf(c, channelOf(world, c));
    if (message.author.id !== bot.id) throw new Refusal(403, 50005, "Cannot edit a message authored by another user");
    return c.json(messages.edit(message, readMessageBody(world, bodyOf(c), c.var.files, message)));
  });

  api.delete("/channels/:channel/messages/:message", (c) => {
    const channel = channelOf(world, c);
    const message = messageOf(c, channel);
    if (message.author.id !== bot.id) {
      const guild = world.guildOf(channel);
      if (!guild) throw new Refusal(403, 50003, "Cannot execute action on a DM channel");
      if (!may(channel, "ManageMessages")) throw missingPermissions();
      guild.auditLog.push({ action: "delete", targetId: message.id, reason: reasonOf(c) });
    }
    messages.delete(channel, [message.id]);
    return c.body(null, 204);
  });

  api.put("/channels/:channel/messages/:message/reactions/:emoji/@me", (c) => {
    const channel = channelOf(world, c, "ReadMessageHistory");
    const message = messageOf(c, channel);
    const [name = "", id] = c.req.param("emoji").split(":");
    const custom = [...world.guilds.values()].flatMap(({ raw }) => raw.emojis).find((emoji) => emoji.id === id);
    const emoji = known(
      custom ? { id: custom.id, name: custom.name } : /^\p{RGI_Emoji}$/v.test(name) ? { id: null, name } : undefined,
      "Emoji",
    );
    if (!message.reactions?.some((old) => old.emoji.name === emoji.name)) {
      if (!may(channel, "AddReactions")) throw missingPermissions();
      if (message.reactions?.length === 20) throw new Refusal(403, 30010, "Maximum number of reactions reached (20)");
    }
    messages.react(message, bot, emoji);
    return c.body(null, 204);
  });
}

export function replyFields(world: World, target: APIMessage): MessageFields {
  const guild_id = world.guildOf(world.channel(target.channel_id))?.id;
  return {
    message_reference: {
      type: MessageReferenceType.Default,
      message_id: target.id,
      channel_id: target.channel_id,
      guild_id,
    },
    referenced_message: { ...target, referenced_message: undefined },
  };
}
