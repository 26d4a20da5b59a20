import type { APIPartialEmoji } from "discord-api-types/v10";

const UNICODE_EMOJI = /^\p{RGI_Emoji}$/v;
const NEEDS_SELECTOR = /[\p{Emoji}--\p{Emoji_Presentation}](?!\p{Emoji_Modifier})/gv;

/**
 * Returns the one spelling that Discord accepts for a Unicode emoji, or `undefined` if the text is not an emoji.
 * Keyboards differ in which variation selectors they send.
 */
export function unicodeEmoji(text: string): string | undefined {
  if (text.length > 64) return undefined;
  const spelled = text.replace(/[\uFE0E\uFE0F]/g, "").replace(NEEDS_SELECTOR, "$&\uFE0F");
  // Discord accepts a single letter of a flag, although Unicode does not list it as an emoji.
  return UNICODE_EMOJI.test(spelled) || /^\p{Regional_Indicator}$/u.test(spelled) ? spelled : undefined;
}

/** Corrects an emoji that has an extra variation selector, which Discord would refuse. */
export function acceptedEmoji(text: string): string {
  return (/[\uFE0E\uFE0F]/.test(text) && unicodeEmoji(text)) || text;
}

/** A Unicode emoji, or a guild's custom emoji. */
export class Emoji {
  /** Discord's payload of the emoji. */
  readonly raw: APIPartialEmoji;

  constructor(raw: APIPartialEmoji) {
    this.raw = raw;
  }

  /** The custom emoji's id, or `null` for a Unicode emoji. */
  get id(): string | null {
    return this.raw.id;
  }

  /** The custom emoji's name, or the Unicode emoji itself. */
  get name(): string {
    return this.raw.name ?? "";
  }

  /** The text that shows the emoji in a message: `<:name:id>`, `<a:name:id>` if animated, or the Unicode emoji. */
  get mention(): string {
    return this.id ? `<${this.raw.animated ? "a" : ""}:${this.name}:${this.id}>` : this.name;
  }

  toString(): string {
    return this.mention;
  }
}
