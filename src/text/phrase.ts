import { ENGLISH } from "./catalogue.ts";

export type PhraseKey = keyof typeof ENGLISH;

/** A text for a user that has not been put into a language yet. It is plain data, so it can be stored. */
export interface Phrase {
  readonly key: PhraseKey;
  readonly params: Readonly<Record<string, PhraseParam>>;
}

/** Items that are joined in the way of the reader's language. */
interface List {
  readonly join: "and" | "or" | "lines";
  readonly items: readonly PhraseParam[];
}

export type PhraseParam = string | number | Phrase | List;

export function list(join: List["join"], items: readonly PhraseParam[]): List {
  return { join, items };
}

/** Wraps the bot author's own text as a phrase. If `text` is already a phrase, it is returned unchanged. */
export function verbatim(text: string | Phrase): Phrase {
  return typeof text === "string" ? phrase("verbatim", { text }) : text;
}

export type Placeholders<Text> = Text extends `${string}{${infer Name}}${infer Rest}`
  ? Name | Placeholders<Rest>
  : never;

export function phrase<Key extends PhraseKey>(
  key: Key,
  ...[params]: [Placeholders<(typeof ENGLISH)[Key]>] extends [never]
    ? []
    : [Record<Placeholders<(typeof ENGLISH)[Key]>, PhraseParam>]
): Phrase {
  return { key, params: params ?? {} };
}

/** Replaces each `{name}` in a template. The inserted text is not searched for further placeholders. */
export function fill(template: string, textFor: (name: string) => string): string {
  return template.replace(/\{(\w+)\}/g, (_, name: string) => textFor(name));
}

export function inEnglish(words: Phrase): string {
  return render(words, "en", (key) => ENGLISH[key]);
}

export function render(param: PhraseParam, language: string, templateOf: (key: PhraseKey) => string): string {
  if (typeof param !== "object") return String(param);
  const inner = (part: PhraseParam): string => render(part, language, templateOf);
  if ("key" in param) return fill(templateOf(param.key), (name) => inner(param.params[name] ?? ""));
  const items = param.items.map(inner);
  if (param.join === "lines") return items.map((item) => `- ${item}`).join("\n");
  return new Intl.ListFormat(language, { type: param.join === "or" ? "disjunction" : "conjunction" }).format(items);
}
