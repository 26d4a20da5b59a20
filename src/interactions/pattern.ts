import { DefinitionError, InvalidValueError, LimitError } from "../errors/index.ts";

const MAX_ID_LENGTH = 100;
/** The ids of edgecog's own buttons and forms start with this. */
export const OWN_ID = "edgecog:";

type PatternParam<Text> = Text extends `${infer Name}:int`
  ? { [Key in Name]: number }
  : { [Key in Text & string]: string };
type Collect<Text> = Text extends `${string}{${infer Inner}}${infer Rest}`
  ? PatternParam<Inner> & Collect<Rest>
  : unknown;

/** The parameters of a pattern: `"vote:{poll}:{choice:int}"` has `{ poll: string; choice: number }`. */
export type PatternParams<Text extends string> = { [Key in keyof Collect<Text>]: Collect<Text>[Key] } & {};

const escaped = (character: string): string => `%${character.charCodeAt(0).toString(16).padStart(2, "0")}`;

/** A custom id with parameters in it. Ids stay on messages for good, so this is a stored format. */
export class Pattern {
  readonly text: string;
  readonly #head: string;
  readonly #params: { name: string; isInteger: boolean; after: string }[] = [];

  constructor(text: string) {
    const [head = "", ...parts] = text.split(/\{(\w+)(:int)?\}/);
    this.text = text;
    this.#head = head;
    for (let at = 0; at < parts.length; at += 3)
      this.#params.push({ name: parts[at] ?? "", isInteger: !!parts[at + 1], after: parts[at + 2] ?? "" });
    const fixed = head + this.#params.map(({ after }) => after).join("");
    const isParted = this.#params.every(
      ({ after, isInteger }, index) =>
        (/^[ -/:-@[-`|~]/.test(after) && !after.startsWith("%") && !(isInteger && after.startsWith("-"))) ||
        (!after && index === this.#params.length - 1),
    );
    if (!head || head.startsWith(OWN_ID) || /[{}]/.test(fixed) || fixed.length > MAX_ID_LENGTH || !isParted) {
      throw new DefinitionError(
        `"${text}" is no pattern. Start it with a name of your own, and put ":" or the like after each {name} or {name:int}, in ${MAX_ID_LENGTH} characters at most.`,
      );
    }
  }

  /**
   * The pattern without its parameters' names and types, such as `vote:{}`. Two patterns of the same shape have ids in
   * common, so they clash.
   */
  get shape(): string {
    return this.#head + this.#params.map(({ after }) => `{}${after}`).join("");
  }

  /** Whether this pattern matches the id that `other` makes if each of its parameters is 1. */
  covers(other: Pattern): boolean {
    return this.match(other.shape.replaceAll("{}", "1")) !== undefined;
  }

  format(values: Record<string, unknown> = {}): string {
    const parts = this.#params.map(({ name, isInteger, after }) => {
      const value = values[name];
      if (isInteger ? !Number.isSafeInteger(value) : typeof value !== "string") {
        throw new InvalidValueError(
          `"${this.text}" needs ${isInteger ? "a whole number" : "text"} for ${name}, and got ${String(value)}.`,
        );
      }
      return (
        [...String(value)]
          .map((character) => (character === "%" || character === after[0] ? escaped(character) : character))
          .join("") + after
      );
    });
    const id = this.#head + parts.join("");
    if (id.length <= MAX_ID_LENGTH) return id;
    throw new LimitError(
      `An id of "${this.text}" has ${id.length} characters, and Discord allows ${MAX_ID_LENGTH}. Store the data, and put its key in the id.`,
      MAX_ID_LENGTH,
    );
  }

  match(id: string): Record<string, string | number> | undefined {
    if (!id.startsWith(this.#head)) return undefined;
    const values: [string, string | number][] = [];
    let rest = id.slice(this.#head.length);
    for (const { name, isInteger, after } of this.#params) {
      const end = after ? rest.indexOf(after.charAt(0)) : rest.length;
      const text = rest.slice(0, end);
      if (end < 0 || !rest.startsWith(after, end) || (isInteger && !/^-?\d{1,16}$/.test(text))) return undefined;
      values.push([
        name,
        isInteger
          ? Number(text)
          : text.replace(/%([2-7][0-9a-f])/g, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16))),
      ]);
      rest = rest.slice(end + after.length);
    }
    return rest ? undefined : Object.fromEntries(values);
  }
}
