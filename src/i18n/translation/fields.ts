import { ComponentType } from "discord-api-types/v10";
import { MAX_CONTENT } from "../../discord/index.ts";

/** The kinds of text that the option `translate` can turn off: the ways of sending, and the parts of a message. */
export const KINDS = ["messages", "edits", "interactions", "webhooks", "modals", "embeds", "buttons", "menus"] as const;

export type Kind = (typeof KINDS)[number];
export type Kinds = Readonly<Partial<Record<Kind, boolean>>>;

/**
 * The maximum length to which a translation may grow a text that is sent as several messages. One send can make 20
 * messages, but this is less than their total size, since each cut wastes some space.
 */
const MAX_SPLIT_CONTENT = 30_000;
const MAX_EMBEDS_TEXT = 6000;
const MAX_LAYOUT_TEXT = 4000;

/** The number of characters that are left of one of Discord's limits. */
interface Headroom {
  left: number;
}

/** A text that users read. */
export interface TextField {
  text: string;
  /** The text's own limit, and any limit that it shares with other texts. */
  limits: Headroom[];
  set(text: string): void;
}

type JsonObject = Record<string, unknown>;

const nodesOf = (value: unknown): JsonObject[] =>
  [value].flat().filter((item): item is JsonObject => typeof item === "object" && item !== null);

/**
 * Returns a copy of a message or a modal, and the texts in that copy that users read. Ids, values and URLs are left
 * out. `kinds` can leave out embeds, buttons or menus too. `splits` says that the message can be sent as several, so
 * that its texts may grow longer.
 */
export function fieldsOf<Body extends object>(
  body: Body,
  kinds: Kinds,
  splits = false,
): { copy: Body; fields: TextField[] } {
  const { content, embeds, components, title } = body as JsonObject;
  // The copy goes through JSON, which also turns builders into their payloads.
  const copy: JsonObject = { ...body, ...JSON.parse(JSON.stringify({ content, embeds, components, title })) };
  const fields: TextField[] = [];
  const add = (holder: unknown, key: string, max: number, shared?: Headroom): void => {
    for (const node of nodesOf(holder)) {
      const text = node[key];
      if (typeof text !== "string") continue;
      if (shared) shared.left -= text.length;
      const limits = [{ left: max - text.length }, ...(shared ? [shared] : [])];
      fields.push({ text, limits, set: (translated) => void Object.assign(node, { [key]: translated }) });
    }
  };

  add(copy, "content", splits ? MAX_SPLIT_CONTENT : MAX_CONTENT);
  add(copy, "title", 45);
  const allEmbeds = { left: MAX_EMBEDS_TEXT };
  for (const embed of kinds.embeds === false ? [] : nodesOf(copy.embeds)) {
    const total = splits ? { left: MAX_EMBEDS_TEXT } : allEmbeds;
    add(embed, "title", 256, total);
    add(embed.author, "name", 256, total);
    add(embed.footer, "text", 2048, total);
    add(embed.fields, "name", 256, total);
    add(embed, "description", 4096, total);
    add(embed.fields, "value", 1024, total);
  }

  const layout = { left: MAX_LAYOUT_TEXT };
  const visit = (node: JsonObject): void => {
    const { type } = node;
    if (type === ComponentType.TextDisplay) add(node, "content", MAX_LAYOUT_TEXT, layout);
    else if (type === ComponentType.Thumbnail) add(node, "description", 1024);
    else if (type === ComponentType.MediaGallery) add(node.items, "description", 1024);
    else if (type === ComponentType.Label || type === ComponentType.TextInput) {
      add(node, "label", 45);
      add(node, "description", 100);
      add(node, "placeholder", 100);
    } else if (type === ComponentType.Button) {
      if (kinds.buttons !== false) add(node, "label", 80);
    } else if (kinds.menus !== false) {
      add(node, "placeholder", 150);
      add(node.options, "label", 100);
      add(node.options, "description", 100);
    }
    for (const child of [node.components, node.component, node.accessory].flatMap(nodesOf)) visit(child);
  };
  for (const node of nodesOf(copy.components)) visit(node);
  return { copy: copy as Body, fields };
}
