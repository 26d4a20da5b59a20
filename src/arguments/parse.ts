import type { CommandContext } from "../commands/index.ts";
import { ArgumentError, BadArgumentError, MissingArgumentError } from "../errors/index.ts";
import { Mismatch } from "./converter.ts";
import type { Param } from "./params.ts";
import { Reader } from "./reader.ts";

/** Reads the text after a command's name into the values of its arguments. */
export async function parseArguments(
  params: readonly Param[],
  text: string,
  ctx: CommandContext,
): Promise<Record<string, unknown>> {
  const reader = new Reader(text);
  const values: [string, unknown][] = [];
  for (const param of params) values.push([param.name, await parseParam(param, reader, ctx)]);
  return Object.fromEntries(values);
}

async function parseParam(param: Param, reader: Reader, ctx: CommandContext): Promise<unknown> {
  if (reader.atEnd()) {
    if (param.presence === "required") throw new MissingArgumentError(param.name, param.converter.expected);
    return param.fallback;
  }
  const start = reader.position;
  try {
    const word = param.take === "rest" ? reader.rest() : reader.word();
    const value = await param.converter.convert(word, ctx);
    if (value instanceof Mismatch)
      throw new BadArgumentError(param.name, word, value.expected ?? param.converter.expected);
    return value;
  } catch (error) {
    if (param.presence !== "optional" || !(error instanceof ArgumentError)) throw error;
    reader.position = start;
    return param.fallback;
  }
}
