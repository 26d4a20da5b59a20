import { hostOf } from "../../context/index.ts";
import type { PermissionName } from "../../discord/index.ts";
import { AnyOfError, CheckError, CommandError, DefinitionError } from "../../errors/index.ts";
import type { CommandContext } from "../context.ts";

export type Predicate = (ctx: CommandContext) => boolean | Promise<boolean>;

/**
 * A built-in check, or a check made by `check` or `anyOf`. If `InGuild` is true, the check passes only in a guild, so
 * the handler's `ctx.guild` and `ctx.member` are typed as defined.
 */
export interface CheckObject<InGuild extends boolean = boolean> {
  /** @internal */
  readonly test: Predicate;
  /** @internal */
  readonly inGuild: InGuild;
  /** @internal The check's name in the playground. */
  readonly label?: string;
  /** @internal The permissions that the check requires of the bot. */
  readonly botPermissions?: readonly PermissionName[];
}

/**
 * A condition for running a command: a built-in check, or your own function of `ctx`. Your function passes only if it
 * returns `true`. Throw a `CommandError` from it to tell the user why they are refused.
 */
export type Check = CheckObject | Predicate;

export function isCheck(value: unknown): value is Check {
  return typeof value === "function" || typeof (value as CheckObject | undefined)?.test === "function";
}

/**
 * Makes a check of your own, to list in a command's `checks`. The command runs only if `test` returns `true`. Otherwise
 * the user is answered with `refusal`.
 *
 * ```ts
 * const onWeekdays = check((ctx) => new Date(ctx.now()).getUTCDay() % 6 !== 0, "The help desk is shut at weekends.");
 * command({ name: "ticket", checks: [onWeekdays], run: (ctx) => ctx.reply("How can we help?") });
 * ```
 */
export function check(test: Predicate, refusal: string): CheckObject<false> {
  return {
    inGuild: false,
    label: test.name,
    async test(ctx) {
      if ((await test(ctx)) === true) return true;
      throw new CheckError(refusal);
    },
  };
}

/** Runs a check, and returns its refusal, or `undefined` if it passes. A check that throws refuses the call. */
export async function refusalOf(candidate: Check, ctx: CommandContext): Promise<CommandError | undefined> {
  try {
    return (await ("test" in candidate ? candidate.test(ctx) : candidate(ctx))) === true ? undefined : new CheckError();
  } catch (cause) {
    if (cause instanceof CommandError) return cause;
    hostOf(ctx).report(cause, { phase: "check" });
    return new CheckError(undefined, { cause });
  }
}

/**
 * Combines several checks into one, which passes if at least one of them does.
 *
 * ```ts
 * const isStaff = anyOf(isOwner(), hasRole("Staff"));
 * command({ name: "rota", checks: [isStaff], run: (ctx) => ctx.reply("Ada is on duty today.") });
 * ```
 */
export function anyOf<const Checks extends readonly Check[]>(
  ...checks: Checks
): CheckObject<Checks[number] extends CheckObject<true> ? true : false> {
  if (checks.length === 0 || !checks.every(isCheck))
    throw new DefinitionError("anyOf needs one or more checks, each as an argument of its own.");
  return {
    label: "anyOf",
    inGuild: checks.every((item) => "inGuild" in item && item.inGuild) as never,
    botPermissions: checks.flatMap((item) => ("botPermissions" in item && item.botPermissions) || []),
    async test(ctx) {
      const refusals: CommandError[] = [];
      for (const candidate of checks) {
        const refusal = await refusalOf(candidate, ctx);
        if (!refusal) return true;
        refusals.push(refusal);
      }
      throw new AnyOfError(refusals);
    },
  };
}
