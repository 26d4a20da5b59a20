import { DefinitionError } from "../../errors/index.ts";
import { type Phrase, phrase } from "../../text/index.ts";
import { parseDuration } from "../../values/index.ts";
import { type Converter, MISMATCH } from "../converter.ts";

/** Both ends are allowed. */
export interface Bounds {
  min?: number;
  max?: number;
}

const BOOLEANS = new Map([
  ...["yes", "y", "true", "t", "1", "enable", "on"].map((word) => [word, true] as const),
  ...["no", "n", "false", "f", "0", "disable", "off"].map((word) => [word, false] as const),
]);

/** Full-width digits and signs, and the typographic minus. Not NFKC, which would read ² as 2. */
function toAscii(word: string): string {
  return word
    .replace(/[＋－．０-９]/g, (wide) => String.fromCharCode(wide.charCodeAt(0) - 0xfee0))
    .replaceAll("−", "-");
}

function bounded(what: Phrase, { min, max }: Bounds): Phrase {
  if (!((min ?? Number.NEGATIVE_INFINITY) <= (max ?? Number.POSITIVE_INFINITY))) {
    throw new DefinitionError(`An argument has min ${min} and max ${max}, so nothing fits it. Make min the smaller.`);
  }
  if (min !== undefined && max !== undefined) return phrase("expected.between", { what, min, max });
  if (min !== undefined) return phrase("expected.at-least", { what, min });
  return max === undefined ? what : phrase("expected.at-most", { what, max });
}

function numeric(
  what: Phrase,
  pattern: RegExp,
  isExact: (value: number) => boolean,
  bounds: Bounds,
): Converter<number> {
  const { min = Number.NEGATIVE_INFINITY, max = Number.POSITIVE_INFINITY } = bounds;
  return {
    expected: bounded(what, bounds),
    convert(word) {
      const text = toAscii(word);
      // Adding 0 turns -0 into 0.
      const value = pattern.test(text) ? Number(text) + 0 : Number.NaN;
      return isExact(value) && value >= min && value <= max ? value : MISMATCH;
    },
  };
}

export function integer(bounds: Bounds): Converter<number> {
  return numeric(phrase("expected.integer"), /^[+-]?\d+$/, Number.isSafeInteger, bounds);
}

export function number(bounds: Bounds): Converter<number> {
  return numeric(phrase("expected.number"), /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i, Number.isFinite, bounds);
}

export function string(): Converter<string> {
  return { expected: phrase("expected.string"), convert: (word) => word };
}

export function boolean(): Converter<boolean> {
  return { expected: phrase("expected.boolean"), convert: (word) => BOOLEANS.get(word.toLowerCase()) ?? MISMATCH };
}

export function duration(): Converter<number> {
  return { expected: phrase("expected.duration"), convert: (word) => parseDuration(word) || MISMATCH };
}
