// Finds words as a reader would see them. Bridges and Workers of different releases must get the same results.

/**
 * Matches the invisible characters and accents that are ignored in a search for words. It leaves out the marks of Indic
 * scripts and of kana, which form a different letter.
 */
const UNSEEN =
  // biome-ignore lint/suspicious/noMisleadingCharacterClass: each mark is to be matched alone
  /\p{Default_Ignorable_Code_Point}|[\u0300-\u036f\u0483-\u0489\u0591-\u05c7\u064b-\u065f\u1ab0-\u1aff\u1dc0-\u1dff\u20d0-\u20ff\ufe20-\ufe2f]/gu;
const STROKED: Record<string, string> = { ø: "o", ł: "l", đ: "d", ς: "σ" };
const MARKER = /[*_~|`\\]/g;
const MARKED = /(\*{1,3}|__|~~|\|\||`{1,3})(.+?)\1/gs;
const MASKED_LINK = /\[([^[\]]*)\]\(<?https?:[^\s()]*\)/g;
/**
 * A character that continues a word. Scripts without spaces are left out, so each of their characters is a word's edge.
 */
const LETTER = String.raw`[[\p{L}\p{N}\p{M}]--[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}]]`;
const ASCII = /^[ -~\s]*$/;
const WORD = new RegExp(`${LETTER}+`, "gv");

/**
 * Normalises a text for searching: it removes differences of case, accents, width and spacing, and drops invisible
 * characters.
 */
export function fold(text: string): string {
  const plain = ASCII.test(text)
    ? text.toLowerCase()
    : text
        .normalize("NFKD")
        .toUpperCase()
        .toLowerCase()
        .replace(UNSEEN, "")
        .replace(/[øłđς]/g, (letter) => STROKED[letter] ?? letter)
        .normalize("NFC");
  return plain.replace(/\s{2,}|[^\S ]/g, " ").trim();
}

/**
 * Returns the forms of a text in which to search for words, each normalised by `fold`: as Discord shows it, and if it
 * has markdown, also with every markdown character removed.
 */
export function readingsOf(content: string): string[] {
  const text = fold(content);
  if (text.search(MARKER) < 0 && !text.includes("](")) return [text];
  let shown = text.replace(MASKED_LINK, "$1");
  for (let depth = 0; depth < 4; depth++) shown = shown.replace(MARKED, "$2");
  return [shown, text.replace(MARKER, "")];
}

/**
 * Searches a text for many words. The time grows with the text's length and with the number of different word lengths,
 * but not with the number of words.
 */
export class WordList {
  readonly #words: Set<string>;
  readonly #lengths: number[];
  readonly #isWhole: boolean;

  constructor(words: readonly string[], isWhole: boolean) {
    this.#words = new Set(words.map(fold));
    this.#lengths = [...new Set(Array.from(this.#words, ({ length }) => length))].filter(Boolean).sort((a, b) => a - b);
    this.#isWhole = isWhole;
  }

  isIn(text: string): boolean {
    const inside = this.#isWhole ? insideWords(text) : undefined;
    for (let start = 0; start < text.length; start++) {
      if (inside?.[start]) continue;
      for (const length of this.#lengths) {
        const end = start + length;
        if (end > text.length) break;
        if (!inside?.[end] && this.#words.has(text.slice(start, end))) return true;
      }
    }
    return false;
  }
}

/** Returns, for each position in a folded text, whether it lies between two letters of one word. */
function insideWords(text: string): boolean[] {
  const inside: boolean[] = new Array(text.length + 1).fill(false);
  for (const { index, 0: word } of text.matchAll(ASCII.test(text) ? /[a-z\d]+/g : WORD))
    for (let position = index + 1; position < index + word.length; position++) inside[position] = true;
  return inside;
}
