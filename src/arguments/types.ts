import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { CommandContext } from "../commands/context.ts";

declare const VALUE: unique symbol;

/**
 * A choice that Discord offers while a slash option is being typed. With an object, the user sees `name` and the
 * command gets `value`.
 */
export type Suggestion = string | number | { name: string; value: string | number };

/** A command's argument, whose value has the type `T`. */
export interface Arg<T> {
  readonly [VALUE]: T;
  /** Sets the argument's description, which help and slash commands show. */
  describe(description: string): this;
  /**
   * Suggests values while the user types the argument's slash option. `suggest` gets the text typed so far, and its
   * first 25 results are shown. The user can still enter any other value.
   */
  autocomplete(
    suggest: (ctx: CommandContext, typed: string) => readonly Suggestion[] | Promise<readonly Suggestion[]>,
  ): this;
}

/** The stages of a declaration, which differ in the modifiers that can still be added. */
interface Stages<T> {
  word: WordArg<T>;
  taken: TakenArg<T>;
  variadic: VariadicArg<T>;
}

interface Transformable<T, Stage extends keyof Stages<T>> extends Arg<T> {
  /**
   * Changes the value before the handler gets it. `change` can be async, and can throw a `CommandError` to refuse the
   * value. After `.greedy()` or `.variadic()`, it gets the whole list.
   */
  map<U>(change: (value: T, ctx: CommandContext) => U): Stages<Awaited<U>>[Stage];
  /** Validates the value with a Standard Schema, such as Zod's or Valibot's. The handler gets the schema's output. */
  refine<U>(schema: StandardSchemaV1<unknown, U>): Stages<U>[Stage];
  /**
   * Refuses a value for which `test` returns false, and tells the user `reason`. A type guard narrows the value's type.
   */
  refine<U extends T>(test: (value: T, ctx: CommandContext) => value is U, reason?: string): Stages<U>[Stage];
  /** Refuses a value for which `test` returns false, and tells the user `reason`. `test` can be async. */
  refine(test: (value: T, ctx: CommandContext) => boolean | Promise<boolean>, reason?: string): Stages<T>[Stage];
}

interface Defaultable<T> {
  /**
   * Lets users leave the argument out. If the text has ended or the next word does not fit, the value is `fallback`, or
   * `undefined` without one. `fallback` can be a function of `ctx`.
   *
   * A word that does not fit goes to the next argument. It is an error instead in a slash option, or if it is clearly
   * meant for this argument, as an ambiguous name is.
   */
  optional(): Arg<T | undefined>;
  optional<U>(fallback: (ctx: CommandContext) => U): Arg<T | Awaited<U>>;
  optional(fallback: T): Arg<T>;
  optional<const U>(fallback: U): Arg<T | U>;
  /**
   * Lets users leave the argument out. If the text has ended, the handler gets `value`, which can be a function of
   * `ctx`. Unlike with `.optional()`, a word that does not fit is an error.
   */
  default<U extends T | null | undefined>(value: (ctx: CommandContext) => U | Promise<U>): Arg<T | Exclude<U, T>>;
  default(value: T): Arg<T>;
}

/** An argument that takes one word, and can still be made to take more. */
export interface WordArg<T> extends Transformable<T, "word">, Defaultable<T> {
  /** Takes all the remaining text as one value, with its quotes and line breaks. */
  rest(): TakenArg<T>;
  /** Takes every remaining word, as a list that can be empty. A word that does not fit is an error. */
  variadic(): VariadicArg<T[]>;
  /**
   * Takes words for as long as they fit, as a list, and leaves the rest to the next argument. At least one word must
   * fit, unless you add `.optional([])`.
   */
  greedy(): TakenArg<T[]>;
}

/** An argument that already says how much text it takes, as after `.rest()` or `.greedy()`. */
export interface TakenArg<T> extends Transformable<T, "taken">, Defaultable<T> {}

/** An argument that takes the remaining words. It needs no fallback, since it can be empty. */
export interface VariadicArg<T> extends Transformable<T, "variadic"> {}

/** A command's arguments, in the order that they are typed. */
export type Args = Readonly<Record<string, Arg<unknown>>>;

export type ValueOf<A extends Arg<unknown>> = A[typeof VALUE];

/** The values that a handler gets for its arguments. */
export type ArgValues<A extends Args> = { -readonly [Name in keyof A]: ValueOf<A[Name]> } & {};
