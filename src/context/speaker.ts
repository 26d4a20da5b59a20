// The interfaces between the runtime and `edgecog/i18n`. A bot without that subpath bundles none of its code, and says
// edgecog's own phrases in English.
import type { APIInteraction } from "discord-api-types/v10";
import type { GuildCache, Occasion } from "../discord/index.ts";
import { type Origin, originOf, type ScopeName } from "../protocol/index.ts";
import type { Phrase } from "../text/index.ts";
import type { Env } from "./env.ts";
import type { Slot } from "./services.ts";

/** The user, channel and guild that a text is for, which decide its language. */
export interface Audience extends Omit<Origin, "messageId"> {
  /** The language of the user's Discord app. Only an interaction carries it. */
  locale?: string;
}

/**
 * Returns a phrase as text in the audience's language. If one of the bot's catalogues has a text for `key` in that
 * language, that text is returned instead.
 */
export type Say = (words: Phrase, key?: string) => string;

/** Finds the language of each audience that one run speaks to, and puts texts into that language. */
export interface Speaker {
  say(audience: Audience): Promise<Say>;
  /** Machine-translates what the run sends. It is `undefined` if the bot has no translator that is set up. */
  readonly translation: Translation | undefined;
}

export interface Translation {
  /** The texts that must not be translated. */
  readonly kept: Set<string>;
  translate<Body extends object>(body: Body, occasion: Occasion): Promise<Body>;
  /**
   * Returns how and where a call through `ctx.api`, such as `POST /channels/1/messages`, shows text to users. Returns
   * `undefined` if it shows none, or if its body has `translate: false`.
   */
  occasionOf(call: string, body: object): Occasion | undefined;
}

/**
 * Direct access to a scope, without steps. It is the same object for as long as the scope is in memory. Whatever is
 * done through it must be inside a step, or harmless to repeat.
 */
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
