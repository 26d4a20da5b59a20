import { inlineCode, list, type Phrase, phrase } from "../text/index.ts";
import { CommandError } from "./base.ts";

/** The base class of the errors for text that does not fit a command's arguments. */
export abstract class ArgumentError extends CommandError {}

/** A required argument was not given: the text ended before it, or its attachment or slash option is missing. */
export class MissingArgumentError extends ArgumentError {
  override readonly code = "missing-argument";
  /** The name of the missing argument. */
  readonly param: string;

  constructor(param: string, expected: Phrase) {
    super(phrase("error.missing-argument", { param: inlineCode(param), expected }));
    this.param = param;
  }
}

/** A word could not be converted to its argument's type, or `.refine()` or `.map()` refused the value. */
export class BadArgumentError extends ArgumentError {
  override readonly code = "bad-argument";
  /** The name of the argument. */
  readonly param: string;
  /** The text that did not fit. */
  readonly got: string;

  constructor(param: string, got: string, why: { expected: Phrase } | { reason: Phrase }) {
    const shown = { param: inlineCode(param), got: inlineCode(got) };
    super(
      "reason" in why
        ? phrase("error.unfit-argument", { ...shown, ...why })
        : phrase("error.bad-argument", { ...shown, ...why }),
    );
    this.param = param;
    this.got = got;
  }
}

/** A `strict` command got text that none of its arguments took. */
export class TooManyArgumentsError extends ArgumentError {
  override readonly code = "too-many-arguments";
  /** The text that no argument took. */
  readonly extra: string;

  constructor(extra: string) {
    super(phrase("error.too-many-arguments", { extra: inlineCode(extra) }));
    this.extra = extra;
  }
}

/** A word opens a quote that nothing closes. */
export class UnclosedQuoteError extends ArgumentError {
  override readonly code = "unclosed-quote";
  /** The text from the opening quote on, cut to at most 200 characters. */
  readonly got: string;

  constructor(got: string) {
    super(phrase("error.unclosed-quote", { got: inlineCode(got) }));
    this.got = got;
  }
}

/** A command that only groups subcommands was called without a subcommand. */
export class MissingSubcommandError extends ArgumentError {
  override readonly code = "missing-subcommand";
  /** The names of the subcommands that the user may run, except those that are hidden or are only slash commands. */
  readonly choices: readonly string[];

  constructor(choices: readonly string[]) {
    super(
      phrase("error.missing-subcommand", {
        choices: list(
          "or",
          choices.map((name) => inlineCode(name)),
        ),
      }),
    );
    this.choices = choices;
  }
}

/** The arguments would take more requests to Discord than one command may make. */
export class TooManyLookupsError extends CommandError {
  override readonly code = "too-many-lookups";
  /** The number of requests that one command's arguments may make. */
  readonly limit: number;

  constructor(limit: number) {
    super(phrase("error.too-many-lookups", { count: limit }));
    this.limit = limit;
  }
}
