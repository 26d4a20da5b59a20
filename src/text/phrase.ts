import { ENGLISH } from "./catalogue.ts";

export type PhraseKey = keyof typeof ENGLISH;

/** Words for a user, not yet put into a language. It is plain data, so it can be stored. */
export interface Phrase {
  readonly key: PhraseKey;
  readonly params: Readonly<Record<string, PhraseParam>>;
}

/** Items to be joined as the language does it. */
interface List {
  readonly join: "and" | "or" | "lines";
  readonly items: readonly PhraseParam[];
}

export type PhraseParam = string | number | Phrase | List;

export function list(join: List["join"], items: readonly PhraseParam[]): List {
  return { join, items };
}

/** Words of the bot's author, which no catalogue has. */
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

/** Replaces each `{name}`. What it puts in is not looked at again. */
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
