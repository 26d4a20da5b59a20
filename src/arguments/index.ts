export { arg } from "./arg.ts";
export type { Arg, Args, ArgValues } from "./declaration.ts";
export { type Param, signature, toParams } from "./params.ts";
export { parseArguments } from "./parse.ts";
export { isSpace, Reader, trim } from "./reader.ts";
