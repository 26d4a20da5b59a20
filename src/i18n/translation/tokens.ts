/**
 * The kinds of token in a message.
 *
 * `text` goes to the translator. An `atom` stands in a sentence as a word does, and can move with the grammar. An
 * `emoji` is like an atom, but at either end of a line it stays in place and gets no placeholder. A `mark` opens or
 * closes a style, and keeps its order. Nothing is moved across a `break`.
 */
export type TokenKind = "text" | "atom" | "emoji" | "mark" | "break";

export interface Token {
  kind: TokenKind;
  text: string;
}

/**
 * A prefix for a word in the list of texts that must not be translated. That word is then left untranslated only where
 * no other word stands next to it.
 */
export const ALONE = "\0";

const LINK = String.raw`[^\s<]*[^\s<.,:;!?"'\])]`;

/**
 * The patterns of the markup that is not sent to the translator, each with its kind of token. If several rules match at
 * one position, the first is used.
 */
const RULES: [kind: TokenKind, pattern: string][] = [
  ["break", "```[^]*?```"],
  ["atom", "(?<ticks>``?)[^]*?[^`]\\k<ticks>(?!`)"],
  // A name with an escaped underscore in it is kept whole, and so is any escaped symbol.
  ["atom", String.raw`(?<![\p{L}\p{N}])[\p{L}\p{N}]{1,32}(?:\\_[\p{L}\p{N}]{0,32})+|\\[^\p{L}\p{N}\s]`],
  ["break", String.raw`(?<=^|\n)[ \t]*(?:(?:#{1,3}|-#|>>>|>|[-*]|\d{1,9}\.)[ \t]+)+`],
  // A spoiler is a break, because words that a translator moved out of it would be revealed.
  ["break", String.raw`\|\||[\n\r\t\v\f\u2028\u2029]| {2,}`],
  ["emoji", String.raw`<a?:\w{1,32}:\d{1,20}>|(?<![\p{L}\p{N}]):(?=[\w+-]{0,31}[A-Za-z])[\w+-]{1,32}:|:[+-]1:`],
  ["atom", String.raw`<(?:[@#]|\/[^<>\n]{1,100}(?=:\d+>)|[A-Za-z][\w+.-]{0,20}:)[^\s<>]{1,2000}>|@(?:everyone|here)`],
  ["mark", String.raw`\]\(<?[A-Za-z][\w+.-]{0,20}:(?:[^\s()]|\([^\s()]{0,200}\)){1,2000}(?: +"[^"\n]{0,200}")?\)`],
  ["atom", String.raw`(?:[Hh][Tt]{2}[Pp][Ss]?|steam|discord|attachment):\/\/${LINK}(?:(?<=\([^\s()]{0,200})\))?`],
  [
    "atom",
    String.raw`(?<![\w@+-]|\w\.)(?:www\.${LINK}|[\w+.-]{1,64}@[\w-]{1,63}(?:\.[\w-]{1,63})+|(?:[\w-]{1,63}\.){1,5}[A-Za-z]{2,20}\/${LINK})`,
  ],
  [
    "emoji",
    String.raw`(?:[#*\d]\uFE0F?\u20E3|[\p{Extended_Pictographic}\p{Regional_Indicator}][\p{Emoji_Modifier}\uFE0F\u200D\u{E0020}-\u{E007F}]*)+`,
  ],
  // A command's name, with a slash or a usual prefix.
  ["atom", String.raw`(?<![^\s("'“*])(?:[a-z]{0,3}!|[/?.$;%])\p{Ll}[\p{L}\p{N}_-]{0,31}(?<!_)`],
  // Braces are hidden from the translator, so that they cannot be mistaken for the placeholders `{0}`, `{1}`, ….
  ["atom", String.raw`\{[^{}\s\x60]{0,32}\}|[{}]`],
  ["mark", String.raw`\*+|~~|[[\]\x60\\]|(?<![\p{L}\p{N}])_+|_{2,}|_(?![\p{L}\p{N}])`],
];

const PATTERN = new RegExp(RULES.map(([, pattern], index) => `(?<r${index}>${pattern})`).join("|"), "gu");

/**
 * Matches a character of a word. Scripts without spaces are left out, since they have no word boundaries to look for.
 */
const WORD = /^(?![\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}])[\p{L}\p{N}]$/u;

interface Range {
  kind: TokenKind;
  start: number;
  end: number;
}

function* rangesOf(text: string, kept: Iterable<string>): Generator<Range> {
  const isInWord = (at: number): boolean => WORD.test(text.charAt(at - 1)) && WORD.test(text.charAt(at));
  const hasNeighbour = (start: number, end: number): boolean =>
    /^\p{L} $/u.test(text.slice(Math.max(0, start - 2), start)) || /^ \p{L}$/u.test(text.slice(end, end + 2));
  for (const entry of kept) {
    const span = entry.replace(ALONE, "");
    for (let start = text.indexOf(span); start >= 0; start = text.indexOf(span, start + 1)) {
      const end = start + span.length;
      if (!isInWord(start) && !isInWord(end) && !(span !== entry && hasNeighbour(start, end)))
        yield { kind: "atom", start, end };
    }
  }
  for (const { 0: found, index: start, groups = {} } of text.matchAll(PATTERN)) {
    const [kind = "atom"] = RULES.find((_, index) => groups[`r${index}`] !== undefined) ?? [];
    yield { kind, start, end: start + found.length };
  }
}

/**
 * Cuts Discord's markdown into the tokens to translate and the tokens to keep. Joined together, they are `text` again.
 * `kept` lists further texts that must not be translated.
 */
export function tokenise(text: string, kept: Iterable<string> = []): Token[] {
  const tokens: Token[] = [];
  let at = 0;
  for (const { kind, start, end } of [...rangesOf(text, kept)].sort((a, b) => a.start - b.start || b.end - a.end)) {
    const last = tokens.at(-1);
    if (start > at) tokens.push({ kind: "text", text: text.slice(at, start) });
    if (last && start < at) last.text += text.slice(at, Math.max(at, end));
    else tokens.push({ kind, text: text.slice(start, end) });
    at = Math.max(at, end);
  }
  if (at < text.length) tokens.push({ kind: "text", text: text.slice(at) });
  return tokens;
}
