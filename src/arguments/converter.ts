import type { CommandContext } from "../commands/index.ts";
import type { Phrase } from "../text/index.ts";

/** A converter's answer to a word that does not fit. */
export class Mismatch {
  /** What would have fitted, if there is more to say than the converter's own `expected`. */
  readonly expected: Phrase | undefined;

  constructor(expected?: Phrase) {
    this.expected = expected;
  }
}

export const MISMATCH: Mismatch = new Mismatch();

/** Turns one word into a value. */
export interface Converter<T> {
  /** Completes "`days` should be …". */
  expected: Phrase;
  convert(word: string, ctx: CommandContext): T | Mismatch | Promise<T | Mismatch>;
}
