export { arg, stringArg } from "./arg.ts";
export type { CodeBlock } from "./converters/formats.ts";
export { isList, type Param } from "./declaration.ts";
export { Lookups } from "./lookups.ts";
export { isRequired, kebab, signature, toParams } from "./params.ts";
export { type Given, type Readable, readArguments } from "./read.ts";
export { isSpace, Reader } from "./reader.ts";
export type { Arg, Args, ArgValues, Suggestion, TakenArg, VariadicArg, WordArg } from "./types.ts";
