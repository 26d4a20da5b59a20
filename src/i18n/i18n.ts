import { distance } from "fastest-levenshtein";
import type { Env } from "../context/index.ts";
import { DefinitionError } from "../errors/index.ts";
import type { I18n, Localiser } from "../extensions/index.ts";
import { type Duration, toMilliseconds } from "../values/index.ts";
import { tableOf } from "./catalogue.ts";
import { isDefinitionKey } from "./entries.ts";
import { checkCode } from "./languages.ts";
import { Phrasebook, type Phrases } from "./phrasebook.ts";
import type { LanguageSource } from "./preferences.ts";
import { keysOf, SlashLocaliser } from "./slash.ts";
import { RunSpeaker } from "./speaker.ts";
import { KINDS, type Kind } from "./translation/fields.ts";
import { TranslationService } from "./translation/service.ts";
import type { Translator } from "./translation/translators.ts";

const SOURCES = ["channel", "guild", "user", "locale"] as const;
const MAX_CACHE_SIZE = 100_000;
const MAX_TIMEOUT_MS = 20_000;

/** The options of `i18n`. */
export interface I18nOptions {
  /**
   * The language that the bot's code is written in, which the bot speaks wherever no language is set. The default is
   * `"en"`.
   */
  language?: string;
  /**
   * The sources to ask for a language. The first source that has one wins. The default is
   * `["channel", "guild", "user", "locale"]`.
   */
  order?: readonly LanguageSource[];
  /** The catalogues that translate the names and descriptions of commands. */
  catalogues?: readonly { for: unknown }[];
  /** Replaces edgecog's own texts or adds a language, as in `{ it: { "dialog.yes": "Sì" } }`. */
  phrases?: Readonly<Record<string, Phrases>>;
  /**
   * Makes the machine translator from the Worker's bindings. The translator gets the text that the bot sends to readers
   * of another language, including DMs. Without this option, nothing is translated by machine.
   */
  translator?(env: Env): Translator | undefined;
  /** Keeps kinds of text from the translator, as in `{ embeds: false }`. By default, every kind is translated. */
  translate?: Readonly<Partial<Record<Kind, boolean>>>;
  /**
   * How long a message waits for the translator before it is sent untranslated. The default is 1.5 seconds, and the
   * maximum is 20 seconds.
   */
  timeout?: Duration;
  /**
   * The maximum number of translated lines that each scope, such as a guild, caches. The default is 5,000, and the
   * limit is 100,000.
   */
  cacheSize?: number;
}

/**
 * Makes a bot speak each server's language. Give the result to `createBot` as `i18n`. Without options, it translates
 * only edgecog's own words, such as errors and help.
 *
 * ```ts
 * const bot = createBot({ prefix: "!", i18n: i18n(), extensions: [help()] });
 * ```
 */
export function i18n(options: I18nOptions = {}): I18n {
  const { order = SOURCES, catalogues = [], phrases = {}, translator, translate = {}, cacheSize = 5000 } = options;
  const language = checkCode(options.language ?? "en", "The bot's language");
  const timeout = toMilliseconds(options.timeout ?? 1500, "The translator's timeout");
  const strange = order.find((source) => typeof source !== "function" && !SOURCES.includes(source));
  if (strange) throw new DefinitionError(`\`order\` has "${strange}". Use ${SOURCES.join(", ")} or a function.`);
  const unknown = Object.keys(translate).find((kind) => !KINDS.includes(kind as Kind));
  if (unknown) throw new DefinitionError(`\`translate\` has "${unknown}". Use ${KINDS.join(", ")}.`);
  if (!Number.isInteger(cacheSize) || cacheSize < 0 || cacheSize > MAX_CACHE_SIZE)
    throw new DefinitionError(`\`cacheSize\` is ${cacheSize}. Give a whole number up to ${MAX_CACHE_SIZE}.`);
  if (timeout > MAX_TIMEOUT_MS)
    throw new DefinitionError("The translator's timeout is over 20 seconds. Make `timeout` shorter.");

  const book = new Phrasebook(language, phrases, catalogues.map(tableOf));
  const slash = new SlashLocaliser(book);
  const service = translator && new TranslationService({ from: language, translator, timeout, cacheSize });
  const localiser: Localiser = {
    speaker: (scope, audience, host) =>
      new RunSpeaker({ language, order, book, service, kinds: translate }, scope, audience, host),
    localise: (definitions, tree) => slash.localise(definitions, tree),
    check(commands) {
      const known = keysOf(commands);
      const all = new Set(known);
      const stray = book.keys.find((key) => isDefinitionKey(key) && !all.has(key));
      if (!stray) return;
      const [near = "/ping.description"] = known.sort((a, b) => distance(a, stray) - distance(b, stray));
      throw new DefinitionError(`A catalogue has "${stray}", which names no text of this bot. Did you mean "${near}"?`);
    },
  };
  return localiser as unknown as I18n;
}
