import { type Context, hostOf, innerOf, service, withinLimits } from "../context/index.ts";
import { type IdLike, idOf, type Models } from "../discord/index.ts";
import { InvalidValueError, LimitError } from "../errors/index.ts";
import type { Origin, ScopeName } from "../protocol/index.ts";
import { checkFunction, checkName, checkPayload, checkSize, type Duration, toMilliseconds } from "../values/index.ts";

const MAX_DATA_BYTES = 8 * 1024;
const MAX_KEY_BYTES = 256;
const MAX_LISTED = 100;

/** A job that has been scheduled. */
export interface ScheduledJob<Data> {
  /** The job's id, for `cancel`. It is unique only within the job's scope. */
  id: number;
  /** When the job is due, in Unix milliseconds. */
  at: number;
  /** The data that the job's handler will get. */
  data: Data;
  /** The id of the user to whom the job belongs. It is `undefined` if there is none, as for an anonymous job. */
  userId: string | undefined;
}

export interface InScope {
  /**
   * The scope in which the job is stored and run: a guild's, a user's or the bot's. The default is the handler's own
   * scope. Nothing checks that the user may act in that guild.
   */
  in?: { guild: IdLike } | { user: IdLike } | "bot";
}

export interface JobQuery extends InScope {
  /** Keeps only the jobs that belong to this user. */
  user?: IdLike;
  /** The maximum number of jobs to return. The default is 100, and a higher limit causes a `LimitError`. */
  limit?: number;
  /** The number of jobs to skip, for paging. The default is 0. */
  offset?: number;
}

/** The type that `call` returns for a job's result. The result travels as JSON, so a model arrives as its `raw`. */
type Returned<Result> = Result extends Models[keyof Models] ? Result["raw"] : Result;

export function returned(result: unknown): unknown {
  return result instanceof Object && result.constructor !== Object && "raw" in result ? result.raw : result;
}

/**
 * One-off work, as `job` returns it. By default a job runs in the scope that scheduled it, with the guild, channel and
 * user of the scheduling handler.
 */
export interface Job<Data, Result = unknown> {
  readonly name: string;
  /**
   * Schedules the job to run after a duration or at a `Date`, and returns the scheduled job. `data` must be plain JSON
   * data of up to 8 KiB.
   *
   * A `key` prevents duplicates: if the job's scope has had a job with the same name and key, that job is returned and
   * none is added. A key is remembered until a week after its job was due, or until the job is cancelled.
   *
   * Unless it is `anonymous`, a job belongs to a user, and is erased with their data. That is the user whom `in` names,
   * or else the handler's user.
   */
  schedule(
    ctx: Context,
    when: Duration | Date,
    data: Data,
    options?: InScope & { key?: string; anonymous?: boolean },
  ): Promise<ScheduledJob<Data>>;
  /**
   * Runs the job now, and returns its result or throws its error. The call takes effect once, even through a crash.
   * With `in`, the job runs in that guild's or user's scope, or in the bot's. The result must be a model or plain JSON
   * data, of up to 64 KiB.
   *
   * ```ts
   * const name = job("names.get", async (ctx) => (await ctx.guild?.fetch())?.name);
   * await ctx.reply((await name.call(ctx, undefined, { in: { guild: "123456789012345678" } })) ?? "No guild");
   * ```
   */
  call(ctx: Context, data: Data, options?: InScope): Promise<Returned<Result>>;
  /** Lists the pending jobs of this name in the scope, soonest first. */
  list(ctx: Context, query?: JobQuery): Promise<ScheduledJob<Data>[]>;
  /**
   * Cancels a pending job, and returns whether it did. It returns false if the job is unknown or has begun, or if you
   * give `user` and the job is someone else's.
   */
  cancel(ctx: Context, job: number | { id: number }, only?: Pick<JobQuery, "user" | "in">): Promise<boolean>;
}

export interface JobDefinition extends Job<never> {
  kind: "job";
  run(ctx: Context, data: never): unknown;
}

export type JobTime = { at: number } | { after: number };

export interface JobFilter {
  userId: string | undefined;
  limit: number;
  offset: number;
}

/** Schedules, calls, lists and cancels jobs. In each method, an undefined `scope` stands for the run's own scope. */
export const JOBS = service<{
  schedule(
    name: string,
    time: JobTime,
    data: unknown,
    origin: Origin,
    options: { key: string | undefined; anonymous: boolean; scope: ScopeName | undefined },
  ): Promise<ScheduledJob<unknown>>;
  call(name: string, data: unknown, origin: Origin, scope: ScopeName | undefined): Promise<unknown>;
  list(name: string, filter: JobFilter, scope: ScopeName | undefined): Promise<ScheduledJob<unknown>[]>;
  cancel(name: string, id: number, userId: string | undefined, scope: ScopeName | undefined): Promise<boolean>;
}>("jobs");

function scopeIn(options: InScope): ScopeName | undefined {
  const { in: target } = options;
  if (target === undefined || target === "bot") return target;
  const [kind, ...others] = Object.keys(Object(target));
  if ((kind === "guild" || kind === "user") && others.length === 0) return `${kind}:${idOf(Reflect.get(target, kind))}`;
  throw new InvalidValueError('The `in` of a job names one scope. Give { guild: id }, { user: id } or "bot".');
}

/**
 * Defines a job: work that runs once, at a later time or in another scope. List it in an extension's `tasks`, and use
 * its `schedule` or its `call` each time that you want it to run. A job has no interaction, so its `ctx.reply` is
 * always a public message, even if a private command scheduled it.
 *
 * ```ts
 * const remind = job("reminders.remind", (ctx, { text }: { text: string }) => ctx.reply(text));
 * await remind.schedule(ctx, "2h", { text: "Take the bread out of the oven." });
 * ```
 */
export function job<Data = void, Result = unknown>(
  name: string,
  run: (ctx: Context, data: Data) => Result | Promise<Result>,
): Job<Data, Result> {
  checkName(name, "A job");
  checkFunction(run, `The job "${name}"`);
  const userOf = (user: IdLike | undefined): string | undefined => (user === undefined ? undefined : idOf(user));
  const checkData = (data: Data): void =>
    checkPayload(data, MAX_DATA_BYTES, `The data of job "${name}"`, "Store the data, and give the job its key.");
  const made: Job<Data, Result> = {
    name,
    schedule: (ctx, when, data, { key, anonymous, ...inScope } = {}) =>
      withinLimits(ctx, () => {
        if (when instanceof Date && Number.isNaN(when.getTime()))
          throw new InvalidValueError(`The date of job "${name}" is invalid. Give a valid Date, or a duration.`);
        checkData(data);
        checkSize(key ?? "", MAX_KEY_BYTES, `The key of job "${name}"`, "Use a shorter key.");
        const time =
          when instanceof Date ? { at: when.getTime() } : { after: toMilliseconds(when, `The delay of job "${name}"`) };
        const { origin } = innerOf(ctx);
        const options = { key, anonymous: Boolean(anonymous), scope: scopeIn(inScope) };
        return hostOf(ctx).use(JOBS).schedule(name, time, data, origin, options) as Promise<ScheduledJob<Data>>;
      }),
    call: (ctx, data, inScope = {}) =>
      withinLimits(ctx, () => {
        checkData(data);
        return hostOf(ctx).use(JOBS).call(name, data, innerOf(ctx).origin, scopeIn(inScope)) as Promise<never>;
      }),
    list: (ctx, { user, limit = MAX_LISTED, offset = 0, ...inScope } = {}) =>
      withinLimits(ctx, () => {
        if (!(limit >= 0 && limit <= MAX_LISTED))
          throw new LimitError(`A list of jobs has ${MAX_LISTED} at most. Page with \`offset\`.`, MAX_LISTED);
        const filter = { userId: userOf(user), limit, offset };
        return hostOf(ctx).use(JOBS).list(name, filter, scopeIn(inScope)) as Promise<ScheduledJob<Data>[]>;
      }),
    cancel: async (ctx, which, { user, ...inScope } = {}) =>
      hostOf(ctx)
        .use(JOBS)
        .cancel(name, typeof which === "number" ? which : which.id, userOf(user), scopeIn(inScope)),
  };
  return Object.assign(made, { kind: "job", run });
}
