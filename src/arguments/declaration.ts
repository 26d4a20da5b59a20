import { DefinitionError } from "../errors/index.ts";
import type { Converter } from "./converter.ts";

export interface ArgSpec {
  converter: Converter<unknown>;
  take: "word" | "rest";
  /** `optional` also gives way to a word that does not fit; `default` does not. */
  presence: "required" | "optional" | "default";
  fallback?: unknown;
  description?: string;
}

declare const VALUE: unique symbol;

/** A command's argument, whose value has the type `T`. */
export interface Arg<T> {
  readonly [VALUE]: T;
  /** Says what it is for, in help. */
  describe(description: string): this;
}

/** An argument that can still be made optional. */
export interface RequiredArg<T> extends Arg<T> {
  /** Gives `fallback` if the text has ended or the word does not fit. That word goes to the next argument. */
  optional(): Arg<T | undefined>;
  optional<const Fallback>(fallback: Fallback): Arg<T | Fallback>;
  /** Gives `value` if the text has ended. A word that does not fit is still an error. */
  default(value: T): Arg<T>;
}

/** An argument that takes one word, and can still be made to take more. */
export interface WordArg<T> extends RequiredArg<T> {
  /** Takes all the rest of the text, with its quotes and line breaks. */
  rest(): RequiredArg<T>;
}

/** A command's arguments, in the order that they are typed. */
export type Args = Readonly<Record<string, Arg<unknown>>>;

/** The values that a handler gets for its arguments. */
export type ArgValues<A extends Args> = { -readonly [Name in keyof A]: A[Name][typeof VALUE] } & {};

export class Declaration {
  readonly spec: ArgSpec;

  constructor(spec: ArgSpec) {
    this.spec = spec;
  }

  describe(description: string): Declaration {
    return new Declaration({ ...this.spec, description });
  }

  optional(fallback?: unknown): Declaration {
    return this.#fallBack("optional", fallback);
  }

  default(value: unknown): Declaration {
    return this.#fallBack("default", value);
  }

  rest(): Declaration {
    return new Declaration({ ...this.spec, take: "rest" });
  }

  #fallBack(presence: "optional" | "default", fallback: unknown): Declaration {
    if (this.spec.presence === "required") return new Declaration({ ...this.spec, presence, fallback });
    throw new DefinitionError(`An argument has both .${this.spec.presence}() and .${presence}(). Keep one of them.`);
  }
}

export function declareArg<T>(converter: Converter<T>): WordArg<T> {
  return new Declaration({ converter, take: "word", presence: "required" }) as unknown as WordArg<T>;
}
