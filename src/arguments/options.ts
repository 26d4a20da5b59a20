import { MissingArgumentError } from "../errors/index.ts";
import { convertWord, fallbackOf, transform } from "./convert.ts";
import { Mismatch } from "./converter.ts";
import { isList, type Param } from "./declaration.ts";
import type { Lookups } from "./lookups.ts";
import { isRequired, kebab } from "./params.ts";
import { errorOf, parseParam } from "./parse.ts";
import { Reader } from "./reader.ts";

/** Reads a slash command's options, each as text, with the converters that read a typed command. */
export async function parseOptions(
  params: readonly Param[],
  given: ReadonlyMap<string, string>,
  lookups: Lookups,
): Promise<Record<string, unknown>> {
  const values: [string, unknown][] = [];
  for (const param of params) values.push([param.name, await parseOption(param, given, lookups)]);
  return Object.fromEntries(values);
}

async function parseOption(param: Param, given: ReadonlyMap<string, string>, lookups: Lookups): Promise<unknown> {
  const { ctx } = lookups;
  const { flags, converter, presence } = param;
  const word = given.get(kebab(param.name));
  const isAbsent = flags ? !flags.some(({ name }) => given.has(kebab(name))) : word === undefined;
  if (isAbsent && isRequired(param)) throw new MissingArgumentError(param.name, converter.expected);
  if (isAbsent && presence !== "required") return fallbackOf(param, ctx);

  // An option belongs to one argument, so a word that does not fit is an error and is not passed on.
  if (isList(param) && converter.words !== "none") {
    return parseParam(
      { ...param, take: "variadic", presence: "required", converter: { ...converter, implied: undefined } },
      new Reader(word ?? ""),
      lookups,
      "nothing",
    );
  }
  let value: unknown;
  if (flags) value = await parseOptions(flags, given, lookups);
  else if (word !== undefined) value = await convertWord(param, word, lookups);
  if (isList(param) && !(value instanceof Mismatch)) value = word === undefined ? [] : [value];
  value = await transform(value, param.whole, ctx);
  if (value instanceof Mismatch) throw errorOf(param, { is: "unfit", word: word ?? "", mismatch: value });
  return value;
}
