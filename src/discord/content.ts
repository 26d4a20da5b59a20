import {
  type APIEmbed,
  type APIMessage,
  type RESTPostAPIChannelMessageJSONBody as Body,
  ComponentType,
  MessageFlags,
} from "discord-api-types/v10";
import { InvalidValueError, LimitError } from "../errors/index.ts";
import { MAX_CONTENT, splitText } from "./split.ts";

/** A payload, or an object that makes one, such as a builder of `@discordjs/builders`. */
export type Buildable<T> = T | { toJSON(): T };

/** A file to upload with a message. */
export interface Upload {
  /** The file's name, with its extension, such as `"report.txt"`. */
  name: string;
  /**
   * The file's contents. A function is called only when the message is really sent, so a replay does not repeat its
   * work.
   */
  data: string | Uint8Array | ArrayBuffer | (() => Promise<string | Uint8Array>);
  /** The file's media type, such as `"image/png"`. */
  contentType?: string;
}

/** Discord's own message payload, with files and two options of edgecog's. Embeds and components can be builders. */
export interface MessagePayload extends Omit<Body, "embeds" | "components"> {
  embeds?: readonly Buildable<APIEmbed>[];
  components?: readonly Buildable<NonNullable<Body["components"]>[number]>[];
  /** Files to upload with the message. */
  files?: readonly Upload[];
  /** With `true`, only the interaction's user sees the message. The answer to a prefixed command is always public. */
  ephemeral?: boolean;
  /** With `false`, the bot's translator leaves this message as it is. */
  translate?: boolean;
}

/**
 * Anything that can be sent as a message: text, a payload, or a builder. Long text is split into several messages. By
 * default, a message pings only the users whose `.mention` the handler has read.
 */
export type MessageContent = string | Buildable<MessagePayload>;

export type Outgoing = Body & {
  files?: { name: string; data: string | Uint8Array; contentType?: string }[];
  translate?: boolean;
};

/** The maximum number of messages that one send is split into. */
const MAX_PARTS = 20;
const MAX_EMBEDS = 10;
const MAX_EMBED_TEXT = 6000;

function build<T extends object>(value: Buildable<T>): T {
  return "toJSON" in value ? value.toJSON() : value;
}

/** Whether a message is made of Components V2, and so can have no text or embeds beside them. */
export const isLayout = ({ flags = 0 }: { flags?: number | undefined }): boolean =>
  (flags & MessageFlags.IsComponentsV2) !== 0;

/**
 * Turns any content into a payload. A payload with components is a layout (Components V2) if it has the flag for that,
 * or a component that is not an action row. A layout gets the flag, and its `content` becomes its first text display.
 */
export function toPayload(given: MessageContent): MessagePayload {
  if (typeof given === "string") return { content: given };
  if (typeof given !== "object" || given === null)
    throw new InvalidValueError(`A message is text or a payload, not ${String(given)}. Turn it into text first.`);
  const payload = build(given);
  const components = payload.components?.map(build);
  if (!components) return payload;
  if (!isLayout(payload) && components.every(({ type }) => type === ComponentType.ActionRow))
    return { ...payload, components };
  const { content, embeds, poll, sticker_ids, flags = 0, ...rest } = payload;
  if (embeds?.length || poll || sticker_ids?.length)
    throw new InvalidValueError(
      "A message with a layout (Components V2) can have no embed, poll or sticker. Use a container, or a second message.",
    );
  if (content) components.unshift({ type: ComponentType.TextDisplay, content });
  return { ...rest, components, flags: flags | MessageFlags.IsComponentsV2 };
}

/**
 * Turns content into a request's body. `ephemeralByDefault` says whether the message is private if the content does not
 * say. Leave it out where no message can be private: the ephemeral flag is then removed.
 */
export function toOutgoing(content: MessageContent, ephemeralByDefault?: boolean): Outgoing {
  const { embeds, components, files, ephemeral = ephemeralByDefault, flags = 0, ...rest } = toPayload(content);
  const wanted = flags | (ephemeral ? MessageFlags.Ephemeral : 0);
  return {
    ...rest,
    flags: (ephemeralByDefault === undefined ? wanted & ~MessageFlags.Ephemeral : wanted) || undefined,
    embeds: embeds?.map(build),
    components: components?.map(build),
    files: files?.map((file) => ({
      ...file,
      data: file.data instanceof ArrayBuffer ? new Uint8Array(file.data) : (file.data as Uint8Array),
    })),
  };
}

/**
 * Returns the edit that turns `previous` into `message`. A layout replaces any text, and new files replace the old
 * files. It throws if `message` does not fit in one message, or would turn a layout (Components V2) back into text or
 * embeds.
 */
export function toEdit(message: Outgoing, previous: APIMessage | undefined): Outgoing {
  const { content, embeds, files } = message;
  if (previous && isLayout(previous) && (content || embeds?.length))
    throw new InvalidValueError(
      "Discord cannot turn a layout (Components V2) back into text or embeds. Give a text display, or send a new message.",
    );
  if ([...(content ?? "")].length > MAX_CONTENT)
    throw new LimitError(
      `An edit cannot be split, and holds ${MAX_CONTENT} characters. Shorten it, or reply.`,
      MAX_CONTENT,
    );
  const embedText = embeds?.reduce((sum, embed) => sum + embedLength(embed, (text) => [...text].length), 0) ?? 0;
  const areTooMany = (embeds?.length ?? 0) > MAX_EMBEDS;
  if (areTooMany || embedText > MAX_EMBED_TEXT)
    throw new LimitError(
      `An edit cannot be split, and holds ${MAX_EMBEDS} embeds with ${MAX_EMBED_TEXT} characters. Shorten it, or reply.`,
      areTooMany ? MAX_EMBEDS : MAX_EMBED_TEXT,
    );
  const cleared = isLayout(message) && !(previous && isLayout(previous)) ? { content: null as never, embeds: [] } : {};
  const attachments = files?.length ? files.map(({ name }, id) => ({ id: String(id), filename: name })) : undefined;
  return { ...message, ...cleared, attachments: message.attachments ?? attachments };
}

/**
 * Splits a message into as many as Discord's limits need, each with at most `length` characters of text. Only the first
 * keeps the reference of a reply, and only the last has the files and components. It throws a `LimitError` for more
 * than `maxParts` messages.
 */
export function splitMessage(
  message: Outgoing,
  maxParts: number = MAX_PARTS,
  length: number = MAX_CONTENT,
): Outgoing[] {
  const { content, embeds = [], message_reference, ...last } = message;
  const parts: Outgoing[] = [];
  const add = (part: Outgoing): void => {
    if (parts.push(part) <= maxParts) return;
    throw new LimitError(`This would take more than ${MAX_PARTS} messages. Send it as a file.`, MAX_PARTS);
  };
  for (const text of splitText(content ?? "", length)) add(text ? { content: text } : {});
  let size = 0;
  for (const embed of embeds) {
    const part = parts.at(-1);
    size += embedLength(embed);
    if (part && (!part.embeds || (part.embeds.length < MAX_EMBEDS && size <= MAX_EMBED_TEXT))) {
      part.embeds = [...(part.embeds ?? []), embed];
    } else {
      add({ embeds: [embed] });
      size = embedLength(embed);
    }
  }
  if (parts.length === 0) add({});
  const { allowed_mentions, flags, translate } = last;
  return parts.map((part, index) => ({
    ...(index === parts.length - 1 ? last : { allowed_mentions, flags, translate }),
    ...(index === 0 && { message_reference }),
    ...part,
  }));
}

/** Counts the characters of an embed that go towards a message's limit of 6,000. */
function embedLength(
  { title, description, author, footer, fields = [] }: APIEmbed,
  lengthOf = (text: string): number => text.length,
): number {
  const texts = [title, description, author?.name, footer?.text, ...fields.flatMap(({ name, value }) => [name, value])];
  return texts.reduce((sum: number, text) => sum + lengthOf(text ?? ""), 0);
}
