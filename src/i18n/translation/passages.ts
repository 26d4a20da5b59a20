import { type Token, tokenise } from "./tokens.ts";

const PLACEHOLDER = /\{\s*(\d+)\s*\}/;

const MAX_PEELED = 10;

const hasWords = ({ kind, text }: Token): boolean => kind === "text" && /\p{L}/u.test(text);
const join = (tokens: readonly Token[]): string => tokens.map(({ text }) => text).join("");

/**
 * Summarises all of a text's markup, such as mentions, links and emphasis. A translation must have exactly the same.
 */
function markupOf(text: string): string {
  const tokens = tokenise(text).filter(({ kind }) => kind !== "text");
  // Two tokens that touch can be read as one, so their text is compared and not their number: styles and breaks in
  // order, and the others in any order.
  const { marks = [], others = [] } = Object.groupBy(tokens, ({ kind }) =>
    kind === "mark" || kind === "break" ? "marks" : "others",
  );
  const each = others.flatMap(({ kind, text }) => (kind === "emoji" && !/^[<:]/.test(text) ? [...text] : text));
  return JSON.stringify([join(marks), each.sort()]);
}

/** Puts a translator's answer on one line. */
const tidy = (answer: string): string => answer.replace(/[ \n\r\t\v\f\u2028\u2029]+/g, " ").trim();

/** The sentences of one line, with the markup that stands among them. */
export class Passage {
  readonly original: string;
  readonly #tokens: Token[];

  constructor(tokens: Token[]) {
    this.original = join(tokens);
    this.#tokens = tokens;
  }

  /** The text that the translator gets, with `{0}`, `{1}`, … in place of everything that is not text. */
  get masked(): string {
    let count = 0;
    return this.#tokens.map(({ kind, text }) => (kind === "text" ? text : `{${count++}}`)).join("");
  }

  /** The pieces of text between the markup, for a translator that does not keep placeholders. */
  get pieces(): string[] {
    return this.#tokens.filter(hasWords).map(({ text }) => text.trim());
  }

  /**
   * Puts the markup back into a translator's answer. Returns `undefined` if the answer has lost, doubled or added any
   * markup.
   */
  restore(answer: string): string | undefined {
    const hidden = this.#tokens.flatMap((token, index) => (token.kind === "text" ? [] : { ...token, index }));
    const parts = tidy(answer).split(PLACEHOLDER);
    const numbers = parts.filter((_, position) => position % 2 === 1).map(Number);
    if (String(numbers.toSorted((a, b) => a - b)) !== String([...hidden.keys()])) return undefined;
    if (!parts.some((part, position) => position % 2 === 0 && /[\p{L}\p{N}]/u.test(part))) return undefined;
    const touches = (index: number, edge: RegExp): boolean => edge.test(this.#tokens[index]?.text ?? "");
    for (const [count, number] of numbers.entries()) {
      const { kind, text, index } = hidden[number] as (typeof hidden)[number];
      const position = 2 * count + 1;
      parts[position] = text;
      if (kind !== "mark") continue;
      // The words between two style marks, such as `**`, must not have moved out, or the marks would enclose nothing.
      const next = hidden[numbers[count + 1] ?? -1];
      if (
        next?.kind === "mark" &&
        !parts[position + 1]?.trim() &&
        join(this.#tokens.slice(index + 1, next.index)).trim()
      )
        return undefined;
      // Where a style mark touched a word in the original, the spaces that the translator has put there are removed,
      // since "* word *" is not emphasis.
      if (touches(index - 1, /\S$/)) parts[position - 1] = parts[position - 1]?.trimEnd() ?? "";
      if (touches(index + 1, /^\S/)) parts[position + 1] = parts[position + 1]?.trimStart() ?? "";
    }
    return this.#ifSound(parts.join(""));
  }

  /**
   * Builds the translated passage from `answers`, the translations of its `pieces`. Returns `undefined` if a piece has
   * none, or if the result's markup differs from the original's.
   */
  assemble(answers: ReadonlyMap<string, string>): string | undefined {
    if (!this.pieces.every((piece) => tidy(answers.get(piece) ?? ""))) return undefined;
    const translated = ({ text }: Token): string =>
      text.replace(text.trim(), () => tidy(answers.get(text.trim()) ?? ""));
    return this.#ifSound(this.#tokens.map((token) => (hasWords(token) ? translated(token) : token.text)).join(""));
  }

  #ifSound(text: string): string | undefined {
    return markupOf(text) === markupOf(this.original) ? text : undefined;
  }
}

/** Cuts text into passages and the strings between them. Joined together, they are `text` again. */
export function toPassages(text: string, kept: Iterable<string> = []): (string | Passage)[] {
  const parts: (string | Passage)[] = [];
  let line: Token[] = [];
  for (const token of [...tokenise(text, kept), { kind: "break", text: "" } as const]) {
    if (token.kind !== "break") line.push(token);
    else {
      parts.push(...(line.some(hasWords) ? peel(line) : [join(line)]), token.text);
      line = [];
    }
  }
  return parts.filter(Boolean);
}

/** Separates a line's words from the white space, emoji and style marks, such as `**`, at its two ends. */
function peel(line: Token[]): [before: string, words: Passage, after: string] {
  const tokens = line.flatMap(({ kind, text }): Token[] => {
    if (kind !== "text" || !text.trim()) return [{ kind, text }];
    const start = text.length - text.trimStart().length;
    const pieces = [text.slice(0, start), text.trim(), text.slice(start + text.trim().length)];
    return pieces.filter(Boolean).map((piece) => ({ kind, text: piece }));
  });
  const isLoose = (token: Token | undefined): boolean => token?.kind === "emoji" || token?.text.trim() === "";
  let [start, end] = [0, tokens.length - 1];
  for (let depth = 0; ; depth++) {
    while (isLoose(tokens[start])) start++;
    while (isLoose(tokens[end])) end--;
    const isWrapped = depth < MAX_PEELED && tokens[start]?.kind === "mark" && tokens[end]?.kind === "mark";
    // In "**one** and **two**", the outer marks are not a pair.
    if (!isWrapped || tokens.slice(start + 1, end).some(({ text }) => text === tokens[start]?.text)) break;
    [start, end] = [start + 1, end - 1];
  }
  return [join(tokens.slice(0, start)), new Passage(tokens.slice(start, end + 1)), join(tokens.slice(end + 1))];
}

/** Asks for the translations of these texts. The result leaves out the texts that got no answer. */
export type Ask = (texts: string[]) => Promise<ReadonlyMap<string, string>>;

/**
 * Returns the translations, keyed by their original text. Each passage is sent whole. If its markup comes back damaged,
 * it is sent again in pieces.
 */
export async function translatePassages(passages: readonly Passage[], ask: Ask): Promise<Map<string, string>> {
  const done = new Map<string, string>();
  const damaged: Passage[] = [];
  const answers = await ask([...new Set(passages.map(({ masked }) => masked))]);
  for (const passage of passages) {
    const answer = answers.get(passage.masked);
    const text = answer === undefined ? undefined : passage.restore(answer);
    if (text !== undefined) done.set(passage.original, text);
    else if (answer !== undefined && passage.masked !== passage.original) damaged.push(passage);
  }
  if (damaged.length === 0) return done;
  const pieces = await ask([...new Set(damaged.flatMap((passage) => passage.pieces))]);
  for (const passage of damaged) {
    const text = passage.assemble(pieces);
    if (text !== undefined) done.set(passage.original, text);
  }
  return done;
}
