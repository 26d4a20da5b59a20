import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { CommandContext } from "../commands/context.ts";
import { CommandError, DefinitionError } from "../errors/index.ts";
import { phrase, verbatim } from "../text/index.ts";
import { type Converter, Mismatch } from "./converter.ts";
import type { Suggestion, WordArg } from "./types.ts";

/** One `.map()` or `.refine()` of an argument. It returns the new value, or a `Mismatch`. */
export type Transform = (value: unknown, ctx: CommandContext) => Promise<unknown>;

export interface ArgSpec {
  converter: Converter<unknown>;
  take: "word" | "rest" | "variadic" | "greedy";
  /**
   * Whether the argument can be left out. Both `optional` and `default` then use `fallback`. For a word that does not
   * fit, `default` throws, while `optional` uses `fallback` too unless the mismatch is `final`.
   */
  presence: "required" | "optional" | "default";
  /** The value of an absent argument, or a function of `ctx` that returns it. */
  fallback?: unknown;
  description?: string;
  autocomplete?: (ctx: CommandContext, typed: string) => readonly Suggestion[] | Promise<readonly Suggestion[]>;
  /** The transforms that apply to each word's value. */
  each: readonly Transform[];
  /** The transforms that apply to the whole list, or to the whole set of flags. */
  whole: readonly Transform[];
  /** The flags, if this argument was made by `arg.flags`. */
  flags?: readonly Param[];
}

/** An argument with its name. */
export interface Param extends ArgSpec {
  name: string;
}

export const isList = ({ take }: ArgSpec): boolean => take === "variadic" || take === "greedy";

/**
 * Calls `work`, which is the bot author's converter or transform, and returns its result. If it throws a `CommandError`
 * of no more specific kind, this returns a `Mismatch` with that error's text. Other errors are thrown on.
 */
export async function refusable<T>(work: () => T): Promise<Awaited<T> | Mismatch> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof CommandError && error.code === "command") return new Mismatch({ reason: error.phrase });
    throw error;
  }
}

/**
 * The object that each method of `arg` returns. The interfaces in types.ts show only the methods that may come next.
 */
class Declaration {
  readonly spec: ArgSpec;

  constructor(spec: ArgSpec) {
    this.spec = spec;
  }

  describe(description: string): Declaration {
    return new Declaration({ ...this.spec, description });
  }

  autocomplete(autocomplete: ArgSpec["autocomplete"]): Declaration {
    return new Declaration({ ...this.spec, autocomplete });
  }

  optional(fallback?: unknown): Declaration {
    return this.#fallBack("optional", fallback);
  }

  default(value: unknown): Declaration {
    return this.#fallBack("default", value);
  }

  rest(): Declaration {
    if (this.spec.converter.words === "none")
      throw new DefinitionError("An attachment is not in the text, so it has no .rest(). Use .variadic().");
    return this.spec.flags ? this : this.#take("rest");
  }

  variadic(): Declaration {
    return this.#take("variadic");
  }

  greedy(): Declaration {
    return this.#take("greedy");
  }

  map(change: (value: unknown, ctx: CommandContext) => unknown): Declaration {
    return this.#transform("map", (value, ctx) => refusable(() => change(value, ctx)));
  }

  refine(test: StandardSchemaV1 | ((value: unknown, ctx: CommandContext) => unknown), reason?: string): Declaration {
    return this.#transform("refine", async (value, ctx) => {
      if ("~standard" in test) {
        const result = await test["~standard"].validate(value);
        return result.issues ? new Mismatch({ reason: verbatim(result.issues[0]?.message ?? "") }) : result.value;
      }
      const verdict = await refusable(() => test(value, ctx));
      if (verdict instanceof Mismatch) return verdict;
      return verdict
        ? value
        : new Mismatch({ reason: reason === undefined ? phrase("reason.refused") : verbatim(reason) });
    });
  }

  #take(take: ArgSpec["take"]): Declaration {
    if (this.spec.take !== "word")
      throw new DefinitionError(`An argument has both .${this.spec.take}() and .${take}(). Keep one of them.`);
    if (take !== "rest") this.#mustComeFirst(take);
    return new Declaration({ ...this.spec, take });
  }

  #transform(method: string, transform: Transform): Declaration {
    const { spec } = this;
    this.#mustComeFirst(method);
    const level = isList(spec) || spec.flags ? "whole" : "each";
    return new Declaration({ ...spec, [level]: [...spec[level], transform] });
  }

  #fallBack(presence: "optional" | "default", fallback: unknown): Declaration {
    const { spec } = this;
    if (spec.take === "variadic")
      throw new DefinitionError(`A variadic argument can be empty, so it needs no .${presence}(). Remove that.`);
    if (spec.presence === "required") return new Declaration({ ...spec, presence, fallback });
    throw new DefinitionError(`An argument has both .${spec.presence}() and .${presence}(). Keep one of them.`);
  }

  #mustComeFirst(method: string): void {
    const { presence } = this.spec;
    if (presence !== "required")
      throw new DefinitionError(`An argument has .${method}() after .${presence}(). Put .${presence}() last.`);
  }
}

export function declareArg<T>(converter: Converter<T>, more?: Partial<ArgSpec>): WordArg<T> {
  return new Declaration({
    converter,
    take: "word",
    presence: "required",
    each: [],
    whole: [],
    ...more,
  }) as unknown as WordArg<T>;
}

export function specOf(declaration: unknown, what: string): ArgSpec {
  if (declaration instanceof Declaration) return declaration.spec;
  throw new DefinitionError(`${what} that arg did not make. Write it like arg.string().`);
}
