import type { APIEmbed } from "discord-api-types/v10";
import { type MessagePayload, splitText } from "../discord/index.ts";

/** The content of a help page, which the help's `style` lays out. */
export interface HelpDocument {
  title: string;
  /** The text under the title. */
  description?: string;
  /** Named lists, such as of commands or arguments. Each entry has a `term`, and can have a `text` that explains it. */
  sections?: readonly { name: string; entries: readonly { term: string; text?: string }[] }[];
  footer?: string;
  /**
   * Further properties of the embed, such as a colour, for the style `"embed"`. Its fields go on the last page, and the
   * other styles show them as text.
   */
  embed?: Omit<APIEmbed, "title" | "description">;
}

export type HelpStyle = "plain" | "minimal" | "embed";

/**
 * The maximum number of characters in a page of a `HelpDocument`. It is kept below Discord's limits, so that a page
 * stays easy to read.
 */
const PAGE_LENGTH = 1800;
const MAX_TERM_WIDTH = 24;

const code = (text: string): string => `\`${text.replaceAll("`", "ˋ")}\``;
const cut = (text: string, max: number): string =>
  [...text].length > max ? `${[...text].slice(0, max - 1).join("")}…` : text;
const blocks = (...parts: (string | undefined)[]): string => parts.filter(Boolean).join("\n\n");

const fieldsOf = ({ embed }: HelpDocument, mark: string): string[] =>
  embed?.fields?.map(({ name, value }) => `${mark}${name}${mark || ":"}\n${value}`) ?? [];

function markdown({ description, sections = [] }: HelpDocument): string {
  const list = sections.map(({ name, entries }) =>
    [`**${name}**`, ...entries.map(({ term, text }) => (text ? `${code(term)} ${text}` : code(term)))].join("\n"),
  );
  return blocks(description, ...list);
}

const STYLES: Record<HelpStyle, (document: HelpDocument) => MessagePayload[]> = {
  /** Aligned columns in a code block. */
  plain(document) {
    const { title, description, sections = [], footer } = document;
    const lists = sections.map(({ name, entries }) => {
      const width = Math.min(MAX_TERM_WIDTH, Math.max(...entries.map(({ term }) => term.length)));
      return [`${name}:`, ...entries.map(({ term, text = "" }) => `  ${term.padEnd(width)}  ${text}`.trimEnd())].join(
        "\n",
      );
    });
    const text = blocks(title, description, ...lists, ...fieldsOf(document, ""), footer).replaceAll("```", "ˋˋˋ");
    return [...splitText(text, PAGE_LENGTH)].map((page) => ({ content: `\`\`\`\n${page}\n\`\`\`` }));
  },
  minimal(document) {
    const text = blocks(
      code(document.title),
      markdown(document),
      ...fieldsOf(document, "**"),
      document.footer && `-# ${document.footer}`,
    );
    return [...splitText(text, PAGE_LENGTH)].map((content) => ({ content }));
  },
  embed(document) {
    const { title, footer, embed } = document;
    const isTitleCut = [...title].length > 256;
    const frame = { title: cut(title, 256), footer: footer ? { text: cut(footer, 500) } : undefined, ...embed };
    const text = blocks(isTitleCut ? code(title) : undefined, markdown(document));
    return [...splitText(text, PAGE_LENGTH)].map((description, page, { length }) => ({
      embeds: [
        { ...frame, description: description || undefined, fields: page === length - 1 ? embed?.fields : undefined },
      ],
    }));
  },
};

export function isStyle(style: string): boolean {
  return Object.hasOwn(STYLES, style);
}

/** A help page made of Components V2, which is shown as it is. */
export type HelpLayout = Required<Pick<MessagePayload, "components">>;

/**
 * Turns what a view returned into pages. Text and documents are split to fit Discord's limits, but a layout is always
 * one page. The style applies only to a document.
 */
export function toPages(view: HelpDocument | HelpLayout | string, style: HelpStyle): MessagePayload[] {
  if (typeof view === "string") return [...splitText(view)].map((content) => ({ content }));
  // The pages are recorded, so any builder inside a layout must be turned into its JSON.
  return "components" in view ? [JSON.parse(JSON.stringify(view))] : STYLES[style](view);
}
