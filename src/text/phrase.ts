import { ENGLISH } from "./catalogue.ts";

export type PhraseKey = keyof typeof ENGLISH;

/** Words for a user, not yet put into a language. It is plain data, so it can be stored. */
export interface Phrase {
  readonly key: PhraseKey;
  readonly params: Readonly<Record<string, PhraseParam>>;
}

type PhraseParam = string | number | Phrase;

type Placeholders<Text> = Text extends `${string}{${infer Name}}${infer Rest}` ? Name | Placeholders<Rest> : never;

export function phrase<Key extends PhraseKey>(
  key: Key,
  ...[params]: [Placeholders<(typeof ENGLISH)[Key]>] extends [never]
    ? []
    : [Record<Placeholders<(typeof ENGLISH)[Key]>, PhraseParam>]
): Phrase {
  return { key, params: params ?? {} };
}

export function render({ key, params }: Phrase): string {
  return ENGLISH[key].replace(/\{(\w+)\}/g, (_, name: string) => {
    const param = params[name];
    return typeof param === "object" ? render(param) : String(param);
  });
}
