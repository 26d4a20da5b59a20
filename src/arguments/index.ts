export { arg } from "./arg.ts";
export type { CodeBlock } from "./converters/formats.ts";
export type { Param } from "./declaration.ts";
export { Lookups } from "./lookups.ts";
export { isRequired, signature, toParams } from "./params.ts";
export { parseArguments } from "./parse.ts";
export { isSpace, Reader } from "./reader.ts";
export type { Arg, Args, ArgValues } from "./types.ts";
