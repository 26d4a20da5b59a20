import { inEnglish, type Phrase, verbatim } from "../text/index.ts";

/** The root of edgecog's errors. `code` never changes between releases; the message may. */
export abstract class EdgecogError extends Error {
  abstract readonly code: string;

  constructor(message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = new.target.name;
  }
}

/** The bot's code is wrong. Mistakes in definitions are thrown at start-up, so a deploy with one fails. */
export class DefinitionError extends EdgecogError {
  readonly code = "definition";
}

/** Something is past one of the limits in docs/limits.md. Nothing was changed. */
export class LimitError extends EdgecogError {
  readonly code = "limit";
  readonly limit: number;

  constructor(message: string, limit: number) {
    super(message);
    this.limit = limit;
  }
}

/** A value cannot be stored or sent as it is. Nothing was changed. */
export class InvalidValueError extends EdgecogError {
  readonly code = "invalid-value";
}

/** An error whose message is for the user. Throw one from a command to answer with it and stop. */
export class CommandError extends EdgecogError {
  readonly code: string = "command";
  /** @internal */
  readonly phrase: Phrase;

  constructor(message: string | Phrase, options?: ErrorOptions) {
    const words = verbatim(message);
    super(inEnglish(words), options);
    this.phrase = words;
  }
}

/** A call of Discord has had no answer. */
export class NetworkError extends Error {
  override readonly name = "NetworkError";
}
