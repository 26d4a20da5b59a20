import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { CommandContext } from "../commands/context.ts";

declare const VALUE: unique symbol;

/** A choice that Discord offers while a slash option is being typed. */
export type Suggestion = string | number | { name: string; value: string | number };

/** A command's argument, whose value has the type `T`. */
export interface Arg<T> {
  readonly [VALUE]: T;
  /** Says what it is for, in help and in slash commands. */
  describe(description: string): this;
  /** Offers up to 25 choices while its slash option is being typed. Other values are still allowed. */
  autocomplete(
    suggest: (ctx: CommandContext, typed: string) => readonly Suggestion[] | Promise<readonly Suggestion[]>,
  ): this;
}

/** The kinds of argument, by what can still be done to them. */
interface Stages<T> {
  word: WordArg<T>;
  taken: TakenArg<T>;
  variadic: VariadicArg<T>;
}

interface Transformable<T, Stage extends keyof Stages<T>> extends Arg<T> {
  /** Changes the value. Throw a `CommandError` to refuse it. */
  map<U>(change: (value: T, ctx: CommandContext) => U): Stages<Awaited<U>>[Stage];
  /** Refuses what a Standard Schema validator (Zod, Valibot) refuses, and gives its output. */
  refine<U>(schema: StandardSchemaV1<unknown, U>): Stages<U>[Stage];
  /** Refuses a value for which `test` is false. `reason` is told to the user. */
  refine<U extends T>(test: (value: T, ctx: CommandContext) => value is U, reason?: string): Stages<U>[Stage];
  refine(test: (value: T, ctx: CommandContext) => boolean | Promise<boolean>, reason?: string): Stages<T>[Stage];
}

interface Defaultable<T> {
  /** Gives `fallback` if the text has ended or the word does not fit. That word goes to the next argument. */
  optional(): Arg<T | undefined>;
  optional<U>(fallback: (ctx: CommandContext) => U): Arg<T | Awaited<U>>;
  optional(fallback: T): Arg<T>;
  optional<const U>(fallback: U): Arg<T | U>;
  /** Gives `value` if the text has ended. A word that does not fit is still an error. */
  default<U extends T | null | undefined>(value: (ctx: CommandContext) => U | Promise<U>): Arg<T | Exclude<U, T>>;
  default(value: T): Arg<T>;
}

/** An argument that takes one word, and can still be made to take more. */
export interface WordArg<T> extends Transformable<T, "word">, Defaultable<T> {
  /** Takes all the rest of the text, with its quotes and line breaks. */
  rest(): TakenArg<T>;
  /** Takes every remaining word, perhaps none. */
  variadic(): VariadicArg<T[]>;
  /** Takes words for as long as they fit, one at least. */
  greedy(): TakenArg<T[]>;
}

/** An argument whose share of the text is settled. */
export interface TakenArg<T> extends Transformable<T, "taken">, Defaultable<T> {}

/** An argument that takes the remaining words. It needs no fallback, since it can be empty. */
export interface VariadicArg<T> extends Transformable<T, "variadic"> {}

/** A command's arguments, in the order that they are typed. */
export type Args = Readonly<Record<string, Arg<unknown>>>;

export type ValueOf<A extends Arg<unknown>> = A[typeof VALUE];

/** The values that a handler gets for its arguments. */
export type ArgValues<A extends Args> = { -readonly [Name in keyof A]: ValueOf<A[Name]> } & {};
