import type { Env, ScopeAccess } from "../../context/index.ts";
import { InvalidValueError } from "../../errors/index.ts";
import { within } from "../../values/index.ts";
import { TranslationCache } from "./cache.ts";
import type { Ask } from "./passages.ts";
import type { Translator } from "./translators.ts";

/** The maximum number of texts in one request to the translator. */
const TEXTS_PER_REQUEST = 50;
/**
 * The maximum number of a message's lines that are sent to the translator at a time. Any further lines stay
 * untranslated, unless they are cached.
 */
const MAX_TEXTS = 500;
/**
 * How long a request to the translator may take before it is aborted. This is longer than a message waits, because an
 * answer that is too late for its message is still worth caching.
 */
const PATIENCE_MS = 25_000;
/**
 * After this many failures in a row for one language, a scope uses only its cache for that language, until `REST_MS`
 * after the last failure.
 */
const MAX_FAILURES = 3;
const REST_MS = 30_000;
/**
 * An answer that is over this many times as long as its text, plus 100 characters, is taken to come from a model that
 * is looping. The untranslated text is used instead.
 */
const MAX_GROWTH = 10;

interface ServiceOptions {
  from: string;
  translator(env: Env): Translator | undefined;
  timeout: number;
  cacheSize: number;
}

/**
 * Wraps the bot's translator with the cache, a deadline, and a pause after failures. The translator's failures are
 * logged instead of thrown.
 */
export class TranslationService {
  readonly from: string;
  readonly timeout: number;
  readonly #options: ServiceOptions;
  readonly #translators = new WeakMap<Env, Translator | undefined>();
  readonly #failures = new WeakMap<ScopeAccess, Map<string, { count: number; at: number }>>();

  constructor(options: ServiceOptions) {
    this.from = options.from;
    this.timeout = options.timeout;
    this.#options = options;
  }

  isSetUp(scope: ScopeAccess): boolean {
    if (!this.#translators.has(scope.env)) {
      this.#translators.set(scope.env, undefined);
      try {
        this.#translators.set(scope.env, this.#options.translator(scope.env));
      } catch (error) {
        scope.report("translation-failed", error);
      }
    }
    return this.#translators.get(scope.env) !== undefined;
  }

  /**
   * Returns a function that translates into the language `to`. All its calls share one deadline, `ms` from now. At the
   * deadline, a call returns the translations that it has so far.
   */
  asker(scope: ScopeAccess, to: string, ms: number): Ask {
    const cache = new TranslationCache(scope, this.#options.cacheSize);
    const keyOf = (text: string): string => `${this.from} ${to} ${text}`;
    const failures = this.#failures.get(scope) ?? new Map<string, { count: number; at: number }>();
    this.#failures.set(scope, failures);
    const deadline = Date.now() + ms;
    return async (texts) => {
      const answers = new Map<string, string>();
      for (const text of texts) {
        const cached = await cache.get(keyOf(text));
        if (cached !== undefined) answers.set(text, cached);
      }
      const missing = texts.filter((text) => !answers.has(text)).slice(0, MAX_TEXTS);
      const { count = 0, at = 0 } = failures.get(to) ?? {};
      if (missing.length === 0 || (count >= MAX_FAILURES && scope.now() < at + REST_MS)) return answers;

      const groups = Array.from({ length: Math.ceil(missing.length / TEXTS_PER_REQUEST) }, (_, n) =>
        missing.slice(n * TEXTS_PER_REQUEST, (n + 1) * TEXTS_PER_REQUEST),
      );
      const work = Promise.all(
        groups.map(async (group) => {
          for (const [text, answer] of await this.#call(scope, group, to)) {
            answers.set(text, answer);
            await cache.set(keyOf(text), answer);
          }
        }),
      ).then(
        () => ({ error: undefined }),
        (error: unknown) => ({ error: error ?? "The translator threw nothing." }),
      );
      const outcome = await within(Math.max(0, deadline - Date.now()), work);
      if (outcome && !outcome.error) failures.delete(to);
      // A modal can leave the translator less than the usual time, and missing that deadline is not counted as a
      // failure.
      else if (outcome || ms >= this.timeout) {
        failures.set(to, { count: (failures.get(to)?.count ?? 0) + 1, at: scope.now() });
        scope.report("translation-failed", outcome?.error ?? `The translator took more than ${ms} ms.`, { to });
      }
      return new Map(answers);
    };
  }

  async #call(scope: ScopeAccess, texts: string[], to: string): Promise<[text: string, answer: string][]> {
    const abort = new AbortController();
    const ask = async (): Promise<unknown> =>
      this.#translators.get(scope.env)?.([...texts], { from: this.from, to, signal: abort.signal });
    const answers = await within(PATIENCE_MS, ask()).finally(() => abort.abort());
    if (
      !Array.isArray(answers) ||
      answers.length !== texts.length ||
      answers.some((answer) => typeof answer !== "string")
    )
      throw new InvalidValueError(
        `The translator was given ${texts.length} texts. It must give as many strings, in their order.`,
      );
    const isSane = (text: string, answer: string): boolean => answer.length <= MAX_GROWTH * text.length + 100;
    return texts.map((text, index) => [text, isSane(text, answers[index]) ? answers[index] : text]);
  }
}
