import {
  type APIAttachment,
  type APIEmbed,
  type APIMessage,
  EmbedType,
  MessageFlags,
  type RESTPostAPIChannelMessageJSONBody,
} from "discord-api-types/v10";
import { checkComponents } from "./component-rules.ts";
import { checkLength, checkRange, invalidField, Refusal, Unsupported } from "./errors.ts";
import type { MessageFields } from "./messages.ts";
import type { World } from "./world.ts";

const MAX_FILE_BYTES = 20 * 1024 * 1024;

export type MessageBody = RESTPostAPIChannelMessageJSONBody;

export interface UploadedFile {
  name: string;
  type: string;
  data: Uint8Array;
}

/** Validates the body of a new or edited message as Discord does, and returns the fields of the resulting message. */
export function readMessageBody(
  world: World,
  body: MessageBody,
  files: UploadedFile[],
  old?: APIMessage,
): MessageFields {
  if (body.sticker_ids?.length) throw new Unsupported("stickers in messages");
  if (old?.poll) throw new Refusal(400, 520003, "Cannot edit a poll message");
  checkLength("content", body.content, 2000);
  checkLength("nonce", body.nonce === undefined ? undefined : String(body.nonce), 25);
  checkAllowedMentions(body);
  const fields: MessageFields = { allowed_mentions: body.allowed_mentions };
  if (body.content !== undefined) fields.content = (body.content ?? "").trim();
  if (body.embeds !== undefined) fields.embeds = readEmbeds(body.embeds ?? []);
  if (body.poll) fields.poll = world.polls.read(body.poll);
  fields.flags =
    (body.flags ?? old?.flags ?? 0) | ((old?.flags ?? 0) & (MessageFlags.IsComponentsV2 | MessageFlags.Ephemeral));
  const isV2 = (fields.flags & MessageFlags.IsComponentsV2) !== 0;
  if (body.components !== undefined) fields.components = checkComponents(body.components ?? [], isV2);
  if (files.length > 0 || body.attachments) {
    const kept = old?.attachments.filter(({ id }) => body.attachments?.some((item) => item.id === id) ?? true) ?? [];
    checkLength("attachments", [...kept, ...files], 10);
    const added = files.map((file) => attach(world, file));
    fields.attachments = [...kept, ...(fields.flags & MessageFlags.Ephemeral ? added.map(asEphemeral) : added)];
  }

  const { content, embeds, components, attachments } = { ...old, ...fields };
  if (isV2 && (content || embeds?.length)) {
    throw invalidField(
      content ? "content" : "embeds",
      "MESSAGE_CANNOT_USE_LEGACY_FIELDS_WITH_COMPONENTS_V2",
      "This field cannot be used with IS_COMPONENTS_V2.",
    );
  }
  if (!body.poll && ![content, embeds, components, attachments].some((part) => part?.length))
    throw new Refusal(400, 50006, "Cannot send an empty message");
  return fields;
}

export function attach(world: World, { name, type, data }: UploadedFile): APIAttachment {
  if (data.length > MAX_FILE_BYTES) throw new Refusal(413, 40005, "Request entity too large");
  const id = world.messages.nextId();
  const url = `https://cdn.discord.invalid/attachments/${id}/${encodeURIComponent(name)}`;
  const attachment = { id, filename: name, size: data.length, content_type: type, url, proxy_url: url };
  world.messages.files.set(id, { attachment, data });
  return attachment;
}

/**
 * Returns the attachment with the kind of URL that ephemeral messages and interactions use. A Worker may fetch such a
 * URL.
 */
export function asEphemeral(attachment: APIAttachment): APIAttachment {
  const url = attachment.url.replace("/attachments/", "/ephemeral-attachments/");
  return { ...attachment, url, proxy_url: url, ephemeral: true };
}

function checkAllowedMentions({ allowed_mentions: allowed }: MessageBody): void {
  for (const kind of ["users", "roles"] as const) {
    checkLength(`allowed_mentions.${kind}`, allowed?.[kind], 100);
    if (!allowed?.[kind]?.length || !allowed.parse?.some((parsed) => parsed === kind)) continue;
    throw invalidField(
      "allowed_mentions",
      "MESSAGE_ALLOWED_MENTIONS_PARSE_EXCLUSIVE",
      `parse:["${kind}"] and ${kind}: [ids...] are mutually exclusive.`,
    );
  }
}

function readEmbeds(embeds: APIEmbed[]): APIEmbed[] {
  checkLength("embeds", embeds, 10);
  let total = 0;
  for (const [index, embed] of embeds.entries()) {
    const text = (path: string, value: string | undefined, max: number, min = 0): void => {
      checkLength(`embeds.${index}.${path}`, value, max, min);
      total += [...(value ?? "")].length;
    };
    const before = total;
    text("title", embed.title, 256);
    text("description", embed.description, 4096);
    text("author.name", embed.author?.name, 256);
    text("footer.text", embed.footer?.text, 2048);
    checkRange(`embeds.${index}.color`, embed.color, 0, 0xffffff);
    checkLength(`embeds.${index}.fields`, embed.fields, 25);
    for (const [fieldIndex, { name, value }] of (embed.fields ?? []).entries()) {
      text(`fields.${fieldIndex}.name`, name, 256);
      text(`fields.${fieldIndex}.value`, value, 1024);
    }
    if (total === before && !embed.image && !embed.thumbnail) text("description", undefined, 4096, 1);
  }
  if (total > 6000) throw invalidField("embeds", "MAX_EMBED_SIZE_EXCEEDED", "Embed size exceeds maximum size of 6000");
  return embeds.map((embed) => ({
    ...embed,
    type: EmbedType.Rich,
    fields: embed.fields?.map((field) => ({ inline: false, ...field })),
  }));
}
