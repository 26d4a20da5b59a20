const PAIRS = [
  '""',
  "‘’",
  "‚‛",
  "“”",
  "„‟",
  "⹂⹂",
  "「」",
  "『』",
  "〝〞",
  "﹁﹂",
  "﹃﹄",
  "＂＂",
  "｢｣",
  "«»",
  "‹›",
  "《》",
  "〈〉",
];
const CLOSERS = new Map(PAIRS.map((pair) => [pair.charAt(0), pair.charAt(1)]));
/**
 * The closer for each opener of German and Swedish quotes. These characters are also arrows and ditto marks, so an
 * opener that is never closed is plain text, and no error.
 */
const TENTATIVE = new Map(["»«", "›‹", "””"].map((pair) => [pair.charAt(0), pair.charAt(1)]));
const QUOTES = new Set(PAIRS.join(""));
/** Phones mix up double quotes. If one of these openers has no matching closer, any of these closers ends it. */
const LOOSE = { openers: '"“„', closers: '"“”' };
const ESCAPED_QUOTE = new RegExp(`\\\\([${[...QUOTES].join("")}])`, "g");
const MENTION = "<(?:@[!&]?|#)\\d{1,20}>";
const TOUCHING_MENTION = new RegExp(`${MENTION}(?=${MENTION})`, "y");
const SPACE = /\p{White_Space}/u;

export const isSpace = (character: string): boolean => SPACE.test(character);

export function trim(text: string): string {
  let [start, end] = [0, text.length];
  while (isSpace(text.charAt(start))) start++;
  while (end > start && isSpace(text.charAt(end - 1))) end--;
  return text.slice(start, end);
}

/** Reads a command's text word by word, in time that is linear in its length. */
export class Reader {
  readonly text: string;
  /** The index of the next character. Set it back to read a word again. */
  position = 0;
  /**
   * For each set of closing quotes, the position from which the text is known to have none that closes a word. It saves
   * searching the same text again.
   */
  readonly #exhausted = new Map<string, number>();

  constructor(text: string) {
    this.text = text;
  }

  /** Skips white space, and says whether the text has ended. */
  atEnd(): boolean {
    while (isSpace(this.text.charAt(this.position))) this.position++;
    return this.position >= this.text.length;
  }

  /** Takes all the remaining text, trimmed but otherwise as it was typed. */
  rest(): string {
    const rest = trim(this.text.slice(this.position));
    this.position = this.text.length;
    return rest;
  }

  /** Takes the text from the current position to `end`. */
  upTo(end: number): string {
    const text = this.text.slice(this.position, end);
    this.position = end;
    return text;
  }

  /** Takes the text that a sticky pattern matches at the current position, if it matches. */
  match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.position;
    return pattern.test(this.text) ? this.upTo(pattern.lastIndex) : undefined;
  }

  /**
   * Takes the next word, without its quotes. Returns `undefined` if the word opens a quote that is never closed, unless
   * its opener is one of `TENTATIVE`.
   */
  word(): string | undefined {
    this.atEnd();
    const { text, position: start } = this;
    const opener = text.charAt(start);
    const closer = CLOSERS.get(opener) ?? (this.#endsWord(start + 1) ? undefined : TENTATIVE.get(opener));
    const end =
      (closer === undefined ? undefined : this.#find(closer, start + 1)) ??
      (LOOSE.openers.includes(opener) ? this.#find(LOOSE.closers, start + 1) : undefined);
    if (end === undefined) return CLOSERS.has(opener) ? undefined : this.bareWord().replace(ESCAPED_QUOTE, "$1");
    this.position = end + 1;
    return text.slice(start + 1, end).replace(ESCAPED_QUOTE, "$1");
  }

  /** Takes the next word, and treats quotes as plain text. */
  bareWord(): string {
    this.atEnd();
    const start = this.position;
    if (!this.match(TOUCHING_MENTION)) while (!this.#endsWord(this.position)) this.position++;
    return this.text.slice(start, this.position);
  }

  #endsWord(position: number): boolean {
    return position >= this.text.length || isSpace(this.text.charAt(position));
  }

  #find(closers: string, from: number): number | undefined {
    const { text } = this;
    const limit = this.#exhausted.get(closers) ?? text.length;
    for (let at = from; at < limit; at++) {
      if (closers.includes(text.charAt(at)) && text[at - 1] !== "\\" && this.#endsWord(at + 1)) return at;
    }
    this.#exhausted.set(closers, Math.min(from, limit));
    return undefined;
  }
}

/** Returns the text inside the quotes, if the whole text is one quoted word. */
export function unquoted(text: string): string | undefined {
  const reader = new Reader(text);
  const word = reader.word();
  return reader.atEnd() && word !== text ? word : undefined;
}
