import type { APIPartialEmoji } from "discord-api-types/v10";

const UNICODE_EMOJI = /^\p{RGI_Emoji}$/v;
const NEEDS_SELECTOR = /[\p{Emoji}--\p{Emoji_Presentation}](?!\p{Emoji_Modifier})/gv;

/** The one spelling that Discord has for a Unicode emoji. Keyboards add and leave out variation selectors. */
export function unicodeEmoji(text: string): string | undefined {
  if (text.length > 64) return undefined;
  const spelled = text.replace(/[\uFE0E\uFE0F]/g, "").replace(NEEDS_SELECTOR, "$&\uFE0F");
  // Discord takes a letter of a flag by itself, which Unicode does not list as an emoji.
  return UNICODE_EMOJI.test(spelled) || /^\p{Regional_Indicator}$/u.test(spelled) ? spelled : undefined;
}

/** Mends an emoji that has a selector too many, which Discord refuses. */
export function acceptedEmoji(text: string): string {
  return (/[\uFE0E\uFE0F]/.test(text) && unicodeEmoji(text)) || text;
}

/** A Unicode emoji, or a guild's custom one. */
export class Emoji {
  readonly raw: APIPartialEmoji;

  constructor(raw: APIPartialEmoji) {
    this.raw = raw;
  }

  /** `null` for a Unicode emoji. */
  get id(): string | null {
    return this.raw.id;
  }

  /** For a Unicode emoji, the emoji itself. */
  get name(): string {
    return this.raw.name ?? "";
  }

  /** As it is written in a message. */
  get mention(): string {
    return this.id ? `<${this.raw.animated ? "a" : ""}:${this.name}:${this.id}>` : this.name;
  }

  toString(): string {
    return this.mention;
  }
}
