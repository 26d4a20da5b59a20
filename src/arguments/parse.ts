import { BadArgumentError, MissingArgumentError, TooManyArgumentsError, UnclosedQuoteError } from "../errors/index.ts";
import { convertWord, fallbackOf, transform } from "./convert.ts";
import { MISMATCH, Mismatch, type NextArgument } from "./converter.ts";
import { isList, type Param } from "./declaration.ts";
import type { Lookups } from "./lookups.ts";
import { isRequired } from "./params.ts";
import { Reader, unquoted } from "./reader.ts";

/** The result of trying to take one value, or a list of values, from the text. */
type Taken = { is: "value"; value: unknown } | { is: "absent" } | Unfit;
type Unfit = { is: "unfit"; word: string; mismatch: Mismatch } | { is: "unclosed"; word: string };

/**
 * The errors of optional arguments that refused a word and gave a reason, keyed by the text from that word on. If no
 * later argument takes any of that text, a strict command reports the error in place of "too many arguments".
 */
type RefusalsByText = Map<string, Error>;

/** Reads the text after a command's name into the values of its arguments. */
export async function parseArguments(
  { params, strict }: { params: readonly Param[]; strict: boolean },
  text: string,
  lookups: Lookups,
): Promise<Record<string, unknown>> {
  const reader = new Reader(text);
  const values: [string, unknown][] = [];
  const refused: RefusalsByText = new Map();
  for (const [index, param] of params.entries())
    values.push([param.name, await parseParam(param, reader, lookups, nextOf(params.slice(index + 1)), refused)]);
  const extra = strict && !reader.atEnd() && reader.rest();
  if (extra) throw refused.get(extra.trim()) ?? new TooManyArgumentsError(extra);
  return Object.fromEntries(values);
}

function nextOf(later: readonly Param[]): NextArgument {
  const converter = later.find((param) => param.converter.words !== "none")?.converter;
  if (!converter) return "nothing";
  if (converter.readsDuration) return "duration";
  return converter.words === "any" ? "text" : "other";
}

export async function parseParam(
  param: Param,
  reader: Reader,
  lookups: Lookups,
  next: NextArgument,
  refused?: RefusalsByText,
): Promise<unknown> {
  const start = reader.position;
  let taken = await (isList(param) ? takeList : takeOne)(param, reader, lookups, next);
  if (taken.is === "value") {
    const value = await transform(taken.value, param.whole, lookups.ctx);
    if (!(value instanceof Mismatch)) return value;
    taken = { is: "unfit", word: reader.text.slice(start, reader.position).trim(), mismatch: value };
  }
  if (taken.is === "absent" && param.presence === "required")
    throw new MissingArgumentError(param.name, param.converter.expected);
  if (taken.is !== "absent" && (param.presence !== "optional" || isFinal(taken))) throw errorOf(param, taken);
  if (taken.is === "unfit" && taken.mismatch.details.reason)
    refused?.set(reader.text.slice(start).trim(), errorOf(param, taken));
  reader.position = start;
  return fallbackOf(param, lookups.ctx);
}

export function errorOf({ name, converter: { expected } }: Param, unfit: Unfit): Error {
  if (unfit.is === "unclosed") return new UnclosedQuoteError(unfit.word);
  const { reason, got = unfit.word } = unfit.mismatch.details;
  return new BadArgumentError(name, got, reason ? { reason } : { expected });
}

function isFinal(taken: Taken): boolean {
  return taken.is === "unfit" && taken.mismatch.details.final === true;
}

async function takeOne(param: Param, reader: Reader, lookups: Lookups, next: NextArgument): Promise<Taken> {
  const { converter } = param;
  const convert = async (word: string): Promise<Taken> => {
    const isContested = param.take === "greedy" || (param.presence === "optional" && next !== "nothing");
    const value = await convertWord(param, word, lookups, isContested);
    return value instanceof Mismatch ? { is: "unfit", word, mismatch: value } : { is: "value", value };
  };
  const start = reader.position;
  let taken: Taken = { is: "absent" };
  // If no flag is required, even an empty text has a value: the flags' defaults.
  const takesNothing = param.flags && param.presence === "required" && !isRequired(param);
  if (converter.words !== "none" && (!reader.atEnd() || takesNothing)) {
    const word = param.take === "rest" ? reader.rest() : (converter.read?.(reader, next) ?? reader.word());
    taken =
      word === undefined ? { is: "unclosed", word: reader.text.slice(start, start + 200).trim() } : await convert(word);
    // People put quotes around a name of several words even where it is the last argument and needs none.
    const quoted = param.take === "rest" && taken.is === "unfit" && !converter.keepsQuotes && unquoted(taken.word);
    if (quoted && !isFinal(taken)) taken = await convert(quoted);
    if (taken.is === "value" || isFinal(taken)) return taken;
    reader.position = start;
  }
  const implied = converter.implied?.(lookups);
  return implied === undefined ? taken : convert(implied);
}

async function takeList(param: Param, reader: Reader, lookups: Lookups): Promise<Taken> {
  const values: unknown[] = [];
  for (;;) {
    const taken = await takeOne(param, reader, lookups, "more");
    if (taken.is === "value") values.push(taken.value);
    else if (param.take === "variadic") return taken.is === "absent" ? { is: "value", value: values } : taken;
    else if (values.length > 0 && !isFinal(taken)) return { is: "value", value: values };
    else return taken.is === "unclosed" ? { ...taken, is: "unfit", mismatch: MISMATCH } : taken;
  }
}
