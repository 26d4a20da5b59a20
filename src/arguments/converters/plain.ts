import { ApplicationCommandOptionType as OptionType } from "discord-api-types/v10";
import { DefinitionError } from "../../errors/index.ts";
import { inlineCode, list, type Phrase, phrase } from "../../text/index.ts";
import { isSnowflake } from "../../values/index.ts";
import { type Converter, MISMATCH, Mismatch } from "../converter.ts";
import { Reader } from "../reader.ts";
import { readSplit } from "./split-number.ts";

/** The range that an argument accepts: of its value for a number, and of its length for text. */
export interface Bounds {
  /** The smallest value or length that is allowed. */
  min?: number;
  /** The largest value or length that is allowed. */
  max?: number;
}

const BOOLEANS = new Map([
  ...["yes", "y", "true", "t", "1", "enable", "on"].map((word) => [word, true] as const),
  ...["no", "n", "false", "f", "0", "disable", "off"].map((word) => [word, false] as const),
]);

/**
 * Turns full-width digits and signs, and the typographic minus, into ASCII. NFKC would do too much: it reads ² as 2.
 */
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
  type: OptionType,
  what: Phrase,
  pattern: RegExp,
  isExact: (value: number) => boolean,
  bounds: Bounds,
): Converter<number> {
  const { min = Number.NEGATIVE_INFINITY, max = Number.POSITIVE_INFINITY } = bounds;
  return {
    expected: bounded(what, bounds),
    option: { type, min_value: bounds.min, max_value: bounds.max },
    read: readSplit,
    convert(word) {
      if (readSplit(new Reader(word), "nothing") === word)
        return new Mismatch({ reason: phrase("reason.split-number"), final: true });
      const text = toAscii(word);
      // Adding 0 turns -0 into 0.
      const value = pattern.test(text) ? Number(text) + 0 : Number.NaN;
      return isExact(value) && value >= min && value <= max ? value : MISMATCH;
    },
  };
}

export function integer(bounds: Bounds): Converter<number> {
  return numeric(OptionType.Integer, phrase("expected.integer"), /^[+-]?\d+$/, Number.isSafeInteger, bounds);
}

export function number(bounds: Bounds): Converter<number> {
  return numeric(
    OptionType.Number,
    phrase("expected.number"),
    /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i,
    Number.isFinite,
    bounds,
  );
}

export function string(bounds: Bounds): Converter<string> {
  const { min = 0, max = Number.POSITIVE_INFINITY } = bounds;
  const what = phrase("expected.string");
  if (min === 0 && max === Number.POSITIVE_INFINITY) return { expected: what, words: "any", convert: (word) => word };
  return {
    expected: bounded(phrase("expected.characters", { what }), bounds),
    option: { type: OptionType.String, min_length: bounds.min, max_length: bounds.max },
    convert(word) {
      const { length } = [...word];
      return length >= min && length <= max ? word : MISMATCH;
    },
  };
}

export function readBoolean(word: string): boolean | undefined {
  return BOOLEANS.get(word.toLowerCase());
}

export function boolean(): Converter<boolean> {
  return {
    expected: phrase("expected.boolean"),
    option: { type: OptionType.Boolean },
    convert: (word) => readBoolean(word) ?? MISMATCH,
  };
}

export function literal<T extends string | number>(values: readonly T[]): Converter<T> {
  if (values.length === 0)
    throw new DefinitionError("arg.literal has no values, so nothing fits it. List the values to accept.");
  const fold = (text: string): string => text.toLowerCase().normalize();
  const isNumeric = values.every((value) => typeof value === "number");
  const numberType = values.every(Number.isInteger) ? OptionType.Integer : OptionType.Number;
  const type = isNumeric ? numberType : OptionType.String;
  const choices = values.map((value) => ({ name: String(value), value: isNumeric ? value : String(value) }));
  const [integers, numbers] = [integer({}), number({})];
  return {
    expected: phrase("verbatim", {
      text: list(
        "or",
        values.map((value) => inlineCode(String(value))),
      ),
    }),
    // Discord shows at most 25 choices. With more, the option accepts any value, and only the converter checks it.
    option: { type, choices: choices.length <= 25 ? choices : undefined },
    convert(word, lookups) {
      const fits = (value: T): boolean =>
        typeof value === "string"
          ? fold(value) === fold(word)
          : (Number.isInteger(value) ? integers : numbers).convert(word, lookups) === value;
      return values.find((value) => value === word) ?? values.find(fits) ?? MISMATCH;
    },
  };
}

export function snowflake(): Converter<string> {
  return { expected: phrase("expected.snowflake"), convert: (word) => (isSnowflake(word) ? word : MISMATCH) };
}
