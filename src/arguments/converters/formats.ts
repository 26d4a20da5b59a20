import { phrase } from "../../text/index.ts";
import { type Converter, MISMATCH } from "../converter.ts";

/** The value of `arg.codeBlock()`: the contents of a code span or a fenced block. */
export interface CodeBlock {
  /** The language that is named after a block's opening fence, such as `"js"`. */
  language: string | undefined;
  /** The code, without the backticks around it. */
  code: string;
}

/** The colours of Discord's own role picker, and a few more. */
const COLOURS = new Map(
  Object.entries({
    black: 0x000000,
    white: 0xffffff,
    grey: 0x95a5a6,
    gray: 0x95a5a6,
    blurple: 0x5865f2,
    teal: 0x1abc9c,
    green: 0x2ecc71,
    blue: 0x3498db,
    purple: 0x9b59b6,
    magenta: 0xe91e63,
    pink: 0xeb459f,
    yellow: 0xfee75c,
    gold: 0xf1c40f,
    orange: 0xe67e22,
    red: 0xe74c3c,
  }),
);

const RGB = /rgb\s?\([^()]{0,40}\)(?!\S)/iy;

export function colour(): Converter<number> {
  return {
    expected: phrase("expected.colour"),
    read: (reader) => reader.match(RGB),
    // Six hex digits without a `#` can also be a word or a number, such as "facade" and "100000". So `convert` accepts
    // them only if they mix digits and letters, or repeat one letter. The others are left to `guess`.
    guess: (word) => (/^[0-9a-f]{6}$/i.test(word) ? Number.parseInt(word, 16) : undefined),
    convert(word) {
      const text = word.toLowerCase();
      const hex = /^(?:#|0x#?|(?=.{6}$)(?=.*\d.*[a-f]|.*[a-f].*\d|([a-f])\1{5}))([0-9a-f]{6}|[0-9a-f]{3})$/.exec(
        text,
      )?.[2];
      if (hex) return Number.parseInt(hex.length === 3 ? hex.replace(/./g, "$&$&") : hex, 16);
      const rgb = /^rgb\s?\(\s*(\d{1,3})[\s,]+(\d{1,3})[\s,]+(\d{1,3})\s*\)$/.exec(text)?.slice(1).map(Number);
      if (rgb?.every((part) => part <= 255)) return rgb.reduce((sum, part) => sum * 256 + part);
      return COLOURS.get(text) ?? MISMATCH;
    },
  };
}

/** Removes the angle brackets that people put around a link to keep Discord from showing a preview. */
export function unbracket(word: string): string {
  return word.startsWith("<") && word.endsWith(">") ? word.slice(1, -1) : word;
}

export function url(): Converter<URL> {
  return {
    expected: phrase("expected.url"),
    convert(word) {
      const text = unbracket(word);
      return (/^https?:\/\/[^\s/]\S*$/i.test(text) && URL.parse(text)) || MISMATCH;
    },
  };
}

function findCode(text: string, start: number): { ticks: string; end: number } | undefined {
  const ticks = ["```", "``", "`"].find((run) => text.startsWith(run, start));
  const close = ticks ? text.indexOf(ticks, start + ticks.length) : -1;
  return ticks && close >= 0 ? { ticks, end: close + ticks.length } : undefined;
}

export function codeBlock(): Converter<CodeBlock> {
  return {
    expected: phrase("expected.code"),
    read(reader) {
      const found = findCode(reader.text, reader.position);
      return found && reader.upTo(found.end);
    },
    convert(word) {
      const found = findCode(word, 0);
      if (found?.end !== word.length) return MISMATCH;
      const inner = word.slice(found.ticks.length, -found.ticks.length);
      if (found.ticks !== "```") return { language: undefined, code: inner };
      // As in Discord, the first line names a language only if more text follows it.
      const [head = "", language] = /^([\w+#.-]{1,32})?\r?\n(?=\s*\S)/.exec(inner) ?? [];
      return { language, code: inner.slice(head.length).replace(/\r?\n$/, "") };
    },
  };
}
