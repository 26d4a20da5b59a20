// Where `edgecog/i18n` plugs in. A bot without it says everything in English, and bundles none of it.
import type { APIInteraction } from "discord-api-types/v10";
import type { GuildCache, Occasion } from "../discord/index.ts";
import { type Origin, originOf, type ScopeName } from "../protocol/index.ts";
import type { Phrase } from "../text/index.ts";
import type { Env } from "./env.ts";
import type { Slot } from "./services.ts";

/** Those whom words are for. */
export interface Audience extends Omit<Origin, "messageId"> {
  /** The language of the user's Discord app, which only an interaction tells. */
  locale?: string;
}

/** Puts words into a language. If a catalogue of the bot's has `key`, its text is given instead. */
export type Say = (words: Phrase, key?: string) => string;

/** The languages of one run. */
export interface Speaker {
  say(audience: Audience): Promise<Say>;
  /** Present if the bot has a translator. */
  readonly translation: Translation | undefined;
}

export interface Translation {
  /** The texts that are to be left as they are. */
  readonly kept: Set<string>;
  translate<Body extends object>(body: Body, occasion: Occasion): Promise<Body>;
  /** What a call through `ctx.api` is, such as `POST /channels/1/messages`, if it shows text to users. */
  occasionOf(call: string, body: object): Occasion | undefined;
}

/** A scope, without steps: one object for as long as it is in memory. What is done through it must be inside a step, or harmless to repeat. */
export interface ScopeAccess {
  readonly name: ScopeName;
  readonly env: Env;
  now(): number;
  read(slot: Slot): Promise<string | null>;
  write(store: string, id: string, json: string): void;
  cacheOf(guildId: string): GuildCache;
  get(route: `/${string}`): Promise<unknown>;
  report(event: string, error: unknown, fields?: object): void;
}

export function audienceOf(interaction: APIInteraction): Audience {
  return { ...originOf("INTERACTION_CREATE", interaction), locale: (interaction as { locale?: string }).locale };
}
