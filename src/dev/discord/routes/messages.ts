import {
  type APIChannel,
  type APIMessage,
  ChannelType,
  MessageFlags,
  MessageReferenceType,
  MessageType,
} from "discord-api-types/v10";
import type { PermissionName } from "../../../discord/permissions.ts";
import { isLater, withoutContent } from "../../../protocol/index.ts";
import { timeOf } from "../../../values/snowflake.ts";
import {
  checkLength,
  checkRange,
  checkRoom,
  invalidField,
  missingAccess,
  missingPermissions,
  Refusal,
  systemMessage,
} from "../errors.ts";
import { hasContentIntent } from "../intents.ts";
import { type MessageBody, readMessageBody } from "../message-rules.ts";
import type { MessageFields } from "../messages.ts";
import { isVoice } from "../payloads.ts";
import { forwardFields, isNotice, replyFields } from "../references.ts";
import { checkOpen } from "../threads.ts";
import type { World } from "../world.ts";
import { type Api, bodyOf, channelOf, guildChannelOf, messageOf, noContent, reasonOf } from "./access.ts";

/**
 * For this long after a message is sent, a request with the same nonce and `enforce_nonce` gets that message back,
 * instead of sending another. Discord's documentation says only "a few minutes".
 */
const NONCE_MS = 120_000;
const BULK_DELETE_MS = 14 * 86_400_000;
const UNDELETABLE = [
  MessageType.RecipientAdd,
  MessageType.RecipientRemove,
  MessageType.Call,
  MessageType.ChannelNameChange,
  MessageType.ChannelIconChange,
  MessageType.ThreadStarterMessage,
];
const NO_TEXT = [ChannelType.GuildCategory, ChannelType.GuildForum, ChannelType.GuildMedia];

/** Returns up to `limit` of a channel's messages, oldest first: those around, after or before the query's id. */
function historyPage(
  all: APIMessage[],
  limit: number,
  { around, after, before }: Record<string, string | undefined>,
): APIMessage[] {
  if (around) {
    const olderCount = all.findLastIndex(({ id }) => isLater(around, id)) + 1;
    const from = Math.max(0, olderCount - Math.floor(limit / 2));
    return all.slice(from, from + limit);
  }
  if (after) return all.filter(({ id }) => isLater(id, after)).slice(0, limit);
  return all.filter(({ id }) => !before || isLater(before, id)).slice(-limit);
}

export function messageRoutes(api: Api, world: World): void {
  const { messages, bot } = world;
  const nonces = new Map<string, APIMessage>();
  const may = (channel: APIChannel, ...names: PermissionName[]): boolean =>
    world.permissions(bot.id, channel).has(...names);
  const pinsIn = (channel: APIChannel): ReturnType<typeof messages.pinsIn> =>
    may(channel, "ReadMessageHistory") ? messages.pinsIn(channel.id) : [];

  /**
   * Returns a message as the REST API shows it to the bot. In a guild its content is hidden, unless the bot wrote it,
   * it mentions the bot, or the Message Content intent is on in the Developer Portal. A gateway session's intents do
   * not matter here.
   */
  const asRead = (message: APIMessage): APIMessage =>
    hasContentIntent(world.application) || !world.guildOf(world.channel(message.channel_id))
      ? message
      : withoutContent(message, bot.id);

  const forward = ({ channel_id = "", message_id }: NonNullable<MessageBody["message_reference"]>): MessageFields => {
    if (!may(world.channel(channel_id), "ViewChannel", "ReadMessageHistory")) throw missingAccess();
    const target = messages.get(channel_id, message_id);
    if (isNotice(target) || target.poll)
      throw invalidField("message_reference", "FORWARD_UNSUPPORTED", "Cannot forward this message");
    return forwardFields(world, target);
  };

  const reply = (channel: APIChannel, { message_reference: reference }: MessageBody): MessageFields => {
    if (!reference) return {};
    if (!may(channel, "ReadMessageHistory"))
      throw new Refusal(400, 160002, "Cannot reply without permission to read message history");
    const target = messages.find(channel.id, reference.message_id);
    if (!target && reference.fail_if_not_exists === false) return {};
    if (!target) throw invalidField("message_reference", "MESSAGE_REFERENCE_UNKNOWN_MESSAGE", "Unknown message");
    if (isNotice(target))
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
    if (c.var.files.length > 0 && !may(channel, "AttachFiles")) throw missingPermissions();
    if (body.embeds?.length && !may(channel, "EmbedLinks")) throw missingPermissions();
    if (body.poll && !may(channel, "SendPolls")) throw missingPermissions();
    checkOpen(world, channel, true);
    const fields: MessageFields =
      body.message_reference?.type === MessageReferenceType.Forward
        ? forward(body.message_reference)
        : { ...readMessageBody(world, body, c.var.files), ...reply(channel, body) };
    fields.nonce = body.nonce;
    fields.flags = (fields.flags ?? 0) & ~MessageFlags.Ephemeral;
    const earlier = body.enforce_nonce ? nonces.get(String(body.nonce)) : undefined;
    if (earlier && world.now() - timeOf(earlier.id) < NONCE_MS) return c.json(earlier);
    const message = messages.create(channel, bot, fields);
    if (body.nonce !== undefined) nonces.set(String(body.nonce), message);
    return c.json(message);
  });

  api.get("/channels/:channel/messages", (c) => {
    const channel = channelOf(world, c);
    const { limit = "50" } = c.req.query();
    checkRange("limit", limit, 1, 100);
    if (isVoice(channel.type) && !may(channel, "Connect")) throw missingAccess();
    const all = may(channel, "ReadMessageHistory") ? messages.in(channel.id) : [];
    return c.json(historyPage(all, Number(limit), c.req.query()).map(asRead).reverse());
  });

  api.post("/channels/:channel/messages/bulk-delete", (c) => {
    const [channel] = guildChannelOf(world, c, "ManageMessages");
    const ids = bodyOf<{ messages: string[] }>(c).messages;
    checkLength("messages", ids, 100, 2);
    if (new Set(ids).size < ids.length)
      throw invalidField("messages", "SET_TYPE_ALREADY_CONTAINS_VALUE", "The set already contains this value");
    if (ids.some((id) => world.now() - timeOf(id) > BULK_DELETE_MS)) {
      throw new Refusal(400, 50034, "You can only bulk delete messages that are under 14 days old.");
    }
    messages.remove(
      channel,
      ids.flatMap((id) => messages.find(channel.id, id) ?? []),
      bot,
      reasonOf(c),
    );
    return noContent(c);
  });

  api.get("/channels/:channel/messages/pins", (c) => {
    const channel = channelOf(world, c);
    const { limit = "50", before } = c.req.query();
    checkRange("limit", limit, 1, 50);
    const items = pinsIn(channel).filter(({ pinned_at }) => !before || Date.parse(pinned_at) < Date.parse(before));
    return c.json({ items: items.slice(0, Number(limit)), has_more: items.length > Number(limit) });
  });
  // The routes under `/channels/:channel/pins` are Discord's older ones, which `ctx.api` calls.
  api.get("/channels/:channel/pins", (c) => {
    const pins = pinsIn(channelOf(world, c)).slice(0, 50);
    return c.json(pins.map(({ message }) => message));
  });

  api.on(["PUT", "DELETE"], ["/channels/:channel/messages/pins/:message", "/channels/:channel/pins/:message"], (c) => {
    const message = messageOf(world, c, "PinMessages");
    const pins = c.req.method === "PUT";
    if (isNotice(message)) throw systemMessage();
    checkOpen(world, channelOf(world, c));
    if (pins && !message.pinned) checkRoom(messages.pinsIn(message.channel_id).length, 250, 30003, "pins");
    messages.pin(message, bot, pins, reasonOf(c));
    return noContent(c);
  });

  api.get("/channels/:channel/messages/:message{[0-9]+}", (c) =>
    c.json(asRead(messageOf(world, c, "ReadMessageHistory"))),
  );

  api.patch("/channels/:channel/messages/:message", (c) => {
    const message = messageOf(world, c);
    const body = bodyOf<MessageBody>(c);
    checkOpen(world, channelOf(world, c));
    if (message.author.id === bot.id)
      return c.json(messages.edit(message, readMessageBody(world, body, c.var.files, message)));
    if (
      Object.entries(body).some(
        ([field, value]) => !["flags", "allowed_mentions"].includes(field) && value !== undefined,
      )
    )
      throw new Refusal(403, 50005, "Cannot edit a message authored by another user");
    guildChannelOf(world, c, "ManageMessages");
    message.flags =
      ((message.flags ?? 0) & ~MessageFlags.SuppressEmbeds) | ((body.flags ?? 0) & MessageFlags.SuppressEmbeds);
    messages.announce("MESSAGE_UPDATE", message);
    return c.json(message);
  });

  api.delete("/channels/:channel/messages/:message", (c) => {
    const message = messageOf(world, c);
    if (UNDELETABLE.includes(message.type)) throw systemMessage();
    if (message.author.id !== bot.id) guildChannelOf(world, c, "ManageMessages");
    messages.remove(channelOf(world, c), [message], bot, reasonOf(c));
    return noContent(c);
  });
}
