import type { APIPartialEmoji } from "discord-api-types/v10";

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
