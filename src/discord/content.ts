import {
  type APIEmbed,
  type RESTPostAPIChannelMessageJSONBody as Body,
  ComponentType,
  MessageFlags,
} from "discord-api-types/v10";
import { InvalidValueError, LimitError } from "../errors/index.ts";
import { MAX_CONTENT, splitText } from "./split.ts";

/** A payload, or an object that makes one, as those of `@discordjs/builders` do. */
export type Buildable<T> = T | { toJSON(): T };

/** A file to upload with a message. */
export interface Upload {
  name: string;
  /** A function is called only when the message is really sent, and so not by a run that is replayed. */
  data: string | Uint8Array | ArrayBuffer | (() => Promise<string | Uint8Array>);
  contentType?: string;
}

/** Discord's own message payload, with files. */
export interface MessagePayload extends Omit<Body, "embeds" | "components"> {
  embeds?: readonly Buildable<APIEmbed>[];
  components?: readonly Buildable<NonNullable<Body["components"]>[number]>[];
  files?: readonly Upload[];
  /** In answer to an interaction, only its user sees it. A prefixed command's answer is always public. */
  ephemeral?: boolean;
  /** `false` keeps it from the bot's translator. */
  translate?: boolean;
}

/** What can be sent: text, or a payload. */
export type MessageContent = string | Buildable<MessagePayload>;

export type Outgoing = Body & {
  files?: { name: string; data: string | Uint8Array; contentType?: string }[];
  translate?: boolean;
};

const MAX_PARTS = 20;
const MAX_EMBEDS = 10;
const MAX_EMBED_TEXT = 6000;

function build<T extends object>(value: Buildable<T>): T {
  return "toJSON" in value ? value.toJSON() : value;
}

export function toPayload(content: MessageContent): MessagePayload {
  if (typeof content === "string") return { content };
  if (typeof content === "object" && content !== null) return build(content);
  throw new InvalidValueError(`A message is text or a payload, not ${String(content)}. Turn it into text first.`);
}

/** `ephemeralByDefault` is given only where a message can be ephemeral. */
export function toOutgoing(content: MessageContent, ephemeralByDefault?: boolean): Outgoing {
  const { embeds, components, files, ephemeral = ephemeralByDefault, flags = 0, ...rest } = toPayload(content);
  const built = components?.map(build);
  const isLayout = built?.some(({ type }) => type !== ComponentType.ActionRow);
  const wanted = flags | (isLayout ? MessageFlags.IsComponentsV2 : 0) | (ephemeral ? MessageFlags.Ephemeral : 0);
  return {
    ...rest,
    flags: (ephemeralByDefault === undefined ? wanted & ~MessageFlags.Ephemeral : wanted) || undefined,
    embeds: embeds?.map(build),
    components: built,
    files: files?.map((file) => ({
      ...file,
      data: file.data instanceof ArrayBuffer ? new Uint8Array(file.data) : (file.data as Uint8Array),
    })),
  };
}

/** As many messages as Discord's limits need. The first is the reply; the last has the files and components. */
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

/** The characters that count towards the 6,000 of a message. */
function embedLength({ title, description, author, footer, fields = [] }: APIEmbed): number {
  const texts = [title, description, author?.name, footer?.text, ...fields.flatMap(({ name, value }) => [name, value])];
  return texts.reduce((sum: number, text) => sum + (text?.length ?? 0), 0);
}
