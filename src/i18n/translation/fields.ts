import { ComponentType } from "discord-api-types/v10";
import { MAX_CONTENT } from "../../discord/index.ts";

/** The occasions on which text is sent, and the parts of a message. */
export const KINDS = ["messages", "edits", "interactions", "webhooks", "modals", "embeds", "buttons", "menus"] as const;

export type Kind = (typeof KINDS)[number];
export type Kinds = Readonly<Partial<Record<Kind, boolean>>>;

/** Less than the 20 messages that one send can take, since a cut wastes some of each. */
const MAX_SPLIT_CONTENT = 30_000;
const MAX_EMBEDS_TEXT = 6000;
const MAX_LAYOUT_TEXT = 4000;

/** How many characters are left of a limit. */
interface Room {
  left: number;
}

/** A text that users read. */
export interface Field {
  text: string;
  /** Its own limit, and any that it shares with others. */
  rooms: Room[];
  set(text: string): void;
}

type Node = Record<string, unknown>;

const nodesOf = (value: unknown): Node[] =>
  [value].flat().filter((item): item is Node => typeof item === "object" && item !== null);

/** A copy of a message or a modal, and the fields of that copy. Ids, values and addresses are not among them. */
export function fieldsOf<Body extends object>(
  body: Body,
  kinds: Kinds,
  splits = false,
): { copy: Body; fields: Field[] } {
  const { content, embeds, components, title } = body as Node;
  // Through JSON, which also turns builders into their payloads.
  const copy: Node = { ...body, ...JSON.parse(JSON.stringify({ content, embeds, components, title })) };
  const fields: Field[] = [];
  const add = (holder: unknown, key: string, max: number, shared?: Room): void => {
    for (const node of nodesOf(holder)) {
      const text = node[key];
      if (typeof text !== "string") continue;
      if (shared) shared.left -= text.length;
      const rooms = [{ left: max - text.length }, ...(shared ? [shared] : [])];
      fields.push({ text, rooms, set: (translated) => void Object.assign(node, { [key]: translated }) });
    }
  };

  add(copy, "content", splits ? MAX_SPLIT_CONTENT : MAX_CONTENT);
  add(copy, "title", 45);
  const allEmbeds = { left: MAX_EMBEDS_TEXT };
  for (const embed of kinds.embeds === false ? [] : nodesOf(copy.embeds)) {
    const room = splits ? { left: MAX_EMBEDS_TEXT } : allEmbeds;
    add(embed, "title", 256, room);
    add(embed.author, "name", 256, room);
    add(embed.footer, "text", 2048, room);
    add(embed.fields, "name", 256, room);
    add(embed, "description", 4096, room);
    add(embed.fields, "value", 1024, room);
  }

  const layout = { left: MAX_LAYOUT_TEXT };
  const visit = (node: Node): void => {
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
