import * as plain from "./converters/plain.ts";
import { declareArg, type WordArg } from "./declaration.ts";

/** Declares a command's arguments. The handler's types follow from them. */
export const arg = {
  /** A word, or several in quotes. */
  string: (): WordArg<string> => declareArg(plain.string()),
  /** A whole number, in decimal. */
  integer: (bounds: plain.Bounds = {}): WordArg<number> => declareArg(plain.integer(bounds)),
  /** A finite number, in decimal. */
  number: (bounds: plain.Bounds = {}): WordArg<number> => declareArg(plain.number(bounds)),
  /** yes, y, true, t, 1, enable or on, and their opposites. */
  boolean: (): WordArg<boolean> => declareArg(plain.boolean()),
  /** Such as `10m` or `1h30m`, in milliseconds. */
  duration: (): WordArg<number> => declareArg(plain.duration()),
} as const;
