import { ENGLISH, type Phrase, type PhraseKey, type PhraseParam, phrase, render } from "../text/index.ts";
import { type Entries, Table } from "./entries.ts";
import { GERMAN } from "./phrases/de.ts";
import { SPANISH } from "./phrases/es.ts";
import { FRENCH } from "./phrases/fr.ts";

/** Some or all of edgecog's own texts in one language, by their keys. */
export type Phrases = { readonly [Key in Exclude<PhraseKey, "verbatim">]?: string };

/** The phrases that describe the help command and its argument, keyed by their English text. */
const DESCRIPTIONS = new Map<string, Phrase>(
  (["help.description", "help.topic"] as const).map((key) => [ENGLISH[key], phrase(key)]),
);

/** Returns the texts of the `verbatim` phrases in `param`, which are the bot author's own words. */
function authorsWords(param: PhraseParam): string[] {
  if (typeof param !== "object") return [];
  if ("items" in param) return param.items.flatMap(authorsWords);
  const { text } = param.params;
  if (param.key === "verbatim" && typeof text === "string") return text ? [text] : [];
  return Object.values(param.params).flatMap(authorsWords);
}

/** edgecog's own texts, and the catalogues' texts for the bot's commands, in every language that has them. */
export class Phrasebook {
  readonly #own: Table<string>;
  readonly #catalogues: readonly Table[];
  readonly #fallback: string;

  constructor(fallback: string, added: Readonly<Record<string, Phrases>>, catalogues: readonly Table[]) {
    const shipped = { en: ENGLISH, es: SPANISH, fr: FRENCH, de: GERMAN };
    this.#own = new Table(ENGLISH, [...Object.entries<Entries<string>>(shipped), ...Object.entries(added)]);
    this.#catalogues = catalogues;
    this.#fallback = fallback;
  }

  get keys(): string[] {
    return this.#catalogues.flatMap(({ keys }) => keys);
  }

  has(code: string): boolean {
    return [this.#own, ...this.#catalogues].some((table) => table.serving(code).length > 0);
  }

  /** Returns the text that one of the bot's catalogues has for a key of a command or an extension. */
  find(code: string, key: string): string | undefined {
    return this.#catalogues.map((table) => table.find(code, key)?.entry).find(Boolean) as string | undefined;
  }

  /**
   * Puts a phrase into the language `code`, or returns a catalogue's text for `key` if there is one. `done` lists the
   * parts of the text that are in that language, and need no translator.
   */
  say(code: string, given: Phrase, key?: string): { text: string; done: string[] } {
    const found = key && this.find(code, key);
    if (found) return { text: found, done: [found] };
    const words = (given.key === "verbatim" && DESCRIPTIONS.get(String(given.params.text))) || given;
    let isWhole = true;
    const language = this.#own.serving(code)[0] ?? this.#own.serving(this.#fallback)[0] ?? "en";
    const text = render(words, language, (name) => {
      const template = name === "verbatim" ? ENGLISH.verbatim : this.#own.find(code, name)?.entry;
      isWhole &&= template !== undefined;
      return template ?? this.#own.find(this.#fallback, name)?.entry ?? ENGLISH[name];
    });
    const around = (parts: string[], foreign: string): string[] => parts.flatMap((part) => part.split(foreign));
    return { text, done: isWhole ? authorsWords(words).reduce(around, [text]) : [] };
  }
}
