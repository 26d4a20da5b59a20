import {
  type Audience,
  type Context,
  type Host,
  innerOf,
  type Say,
  type ScopeAccess,
  type Speaker,
} from "../context/index.ts";
import { DefinitionError } from "../errors/index.ts";
import type { Phrasebook } from "./phrasebook.ts";
import { type LanguageSource, resolveLanguage } from "./preferences.ts";
import type { Kinds } from "./translation/fields.ts";
import { RunTranslation } from "./translation/run-translation.ts";
import type { TranslationService } from "./translation/service.ts";

export interface BotLanguages {
  language: string;
  order: readonly LanguageSource[];
  book: Phrasebook;
  service: TranslationService | undefined;
  kinds: Kinds;
}

export class RunSpeaker implements Speaker {
  readonly translation: RunTranslation | undefined;
  readonly #bot: BotLanguages;
  readonly #host: Host | undefined;
  readonly #resolve: (audience: Audience) => Promise<string>;

  constructor(bot: BotLanguages, scope: ScopeAccess, own: Audience, host: Host | undefined) {
    const { service, kinds } = bot;
    this.#bot = bot;
    this.#host = host;
    this.#resolve = async (audience) => (await resolveLanguage(bot.order, audience, scope, host)) ?? bot.language;
    this.translation =
      host && service?.isSetUp(scope)
        ? new RunTranslation({ service, kinds, scope, host, own, resolve: this.#resolve })
        : undefined;
  }

  /** Looks up the audience's language. In a run this is a step, so that a replay uses the same language. */
  language(audience: Audience): Promise<string> {
    return this.#host?.steps.decide("language", () => this.#resolve(audience)) ?? this.#resolve(audience);
  }

  async say(audience: Audience): Promise<Say> {
    const code = await this.language(audience);
    return (words, key) => {
      const { text, done } = this.#bot.book.say(code, words, key);
      for (const part of done) this.translation?.keep(part, true);
      return text;
    };
  }
}

/**
 * Returns the language code, such as `"es"`, of the people whom the handler answers. Pass `audience` to ask about
 * another guild, channel or user. The bot must have the `i18n` option.
 *
 * ```ts
 * const language = await languageOf(ctx);
 * await ctx.reply(`The jackpot is ${(1_250_000).toLocaleString(language)} coins.`);
 * ```
 */
export async function languageOf(ctx: Context, audience?: Audience): Promise<string> {
  const inner = innerOf(ctx);
  const { speaker } = inner.host;
  if (speaker instanceof RunSpeaker) return speaker.language(audience ?? inner.audience);
  throw new DefinitionError("The bot has no languages. Give createBot the option `i18n: i18n()`.");
}

/**
 * Marks a text, such as a name, so that it is left untranslated wherever this handler sends it. It returns `text`
 * unchanged.
 *
 * ```ts
 * await ctx.reply(`Welcome, ${keep(ctx, ctx.author.displayName)}!`);
 * ```
 */
export function keep(ctx: Context, text: string): string {
  return keepText(ctx, text, false);
}

export function keepText(ctx: Context, text: string, isFromCatalogue: boolean): string {
  const { speaker } = innerOf(ctx).host;
  if (speaker instanceof RunSpeaker) speaker.translation?.keep(text, isFromCatalogue);
  return text;
}
