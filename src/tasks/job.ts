import { type Context, hostOf, innerOf, service, withinLimits } from "../context/index.ts";
import { type IdLike, idOf, type Models } from "../discord/index.ts";
import { InvalidValueError, LimitError } from "../errors/index.ts";
import type { Origin, ScopeName } from "../protocol/index.ts";
import { checkFunction, checkName, checkPlain, checkSize, type Duration, toMilliseconds } from "../values/index.ts";

const MAX_DATA_BYTES = 8 * 1024;
const MAX_KEY_BYTES = 256;
const MAX_LISTED = 100;

/** A job that is yet to run. */
export interface ScheduledJob<Data> {
  /** It counts up within its scope. */
  id: number;
  /** When it is due, in Unix milliseconds. */
  at: number;
  data: Data;
  /** Whose handler scheduled it, unless it is anonymous. */
  userId: string | undefined;
}

export interface InScope {
  /** The scope that the job is kept and run in. The default is the handler's own. */
  in?: { guild: IdLike } | { user: IdLike } | "bot";
}

export interface JobQuery extends InScope {
  /** Only those that this user's handlers scheduled. */
  user?: IdLike;
  /** At most 100, which is the default. */
  limit?: number;
  /** How many to pass over. */
  offset?: number;
}

/** A job's result travels as JSON, so a model arrives as its `raw`. */
type Returned<Result> = Result extends Models[keyof Models] ? Result["raw"] : Result;

export function returned(result: unknown): unknown {
  return result instanceof Object && result.constructor !== Object && "raw" in result ? result.raw : result;
}

/** One-off work. It runs once, in the scope that scheduled it, with that handler's guild, channel and user. */
export interface Job<Data, Result = unknown> {
  readonly name: string;
  /**
   * After a duration, or at a date. `data` is plain JSON. If this scope has had a job with the same `key`, due in the
   * last week or later and not cancelled, that one is given and none is added. A job belongs to the handler's user, and
   * is erased with their data, unless it is `anonymous`.
   */
  schedule(
    ctx: Context,
    when: Duration | Date,
    data: Data,
    options?: InScope & { key?: string; anonymous?: boolean },
  ): Promise<ScheduledJob<Data>>;
  /**
   * Runs the job now and once, and returns its result or throws its error. With `in`, the job has the `ctx` of that guild
   * or user. The result is plain JSON.
   *
   * ```ts
   * const name = job("names.get", async (ctx) => (await ctx.guild?.fetch())?.name);
   * await ctx.reply((await name.call(ctx, undefined, { in: { guild: "123456789012345678" } })) ?? "No guild");
   * ```
   */
  call(ctx: Context, data: Data, options?: InScope): Promise<Returned<Result>>;
  /** This scope's, soonest first. */
  list(ctx: Context, query?: JobQuery): Promise<ScheduledJob<Data>[]>;
  /** False if there is no such job, as when it has begun; or, with `user`, if it is another's. */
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

/** `scope` is the run's own where it is `undefined`. */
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
  const { in: place } = options;
  if (place === undefined || place === "bot") return place;
  const [kind, ...others] = Object.keys(Object(place));
  if ((kind === "guild" || kind === "user") && others.length === 0) return `${kind}:${idOf(Reflect.get(place, kind))}`;
  throw new InvalidValueError('The `in` of a job names one scope. Give { guild: id }, { user: id } or "bot".');
}

/**
 * Defines a job: work that runs once, at a later time or in another scope. List it in an extension's `tasks`, and use its
 * `schedule` or its `call` each time that you want it to run.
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
  const checkData = (data: Data): void => {
    const what = `The data of job "${name}"`;
    if (data !== undefined) checkPlain(data, what);
    checkSize(JSON.stringify(data ?? null), MAX_DATA_BYTES, what, "Store the data, and give the job its key.");
  };
  const made: Job<Data, Result> = {
    name,
    schedule: (ctx, when, data, { key, anonymous, ...place } = {}) =>
      withinLimits(ctx, () => {
        if (when instanceof Date && Number.isNaN(when.getTime()))
          throw new InvalidValueError(`The date of job "${name}" is invalid. Give a real one.`);
        checkData(data);
        checkSize(key ?? "", MAX_KEY_BYTES, `The key of job "${name}"`, "Use a shorter key.");
        const time =
          when instanceof Date ? { at: when.getTime() } : { after: toMilliseconds(when, `The delay of job "${name}"`) };
        const { origin } = innerOf(ctx);
        const options = { key, anonymous: Boolean(anonymous), scope: scopeIn(place) };
        return hostOf(ctx).use(JOBS).schedule(name, time, data, origin, options) as Promise<ScheduledJob<Data>>;
      }),
    call: (ctx, data, place = {}) =>
      withinLimits(ctx, () => {
        checkData(data);
        return hostOf(ctx).use(JOBS).call(name, data, innerOf(ctx).origin, scopeIn(place)) as Promise<never>;
      }),
    list: (ctx, { user, limit = MAX_LISTED, offset = 0, ...place } = {}) =>
      withinLimits(ctx, () => {
        if (!(limit >= 0 && limit <= MAX_LISTED))
          throw new LimitError(`A list of jobs has ${MAX_LISTED} at most. Page with \`offset\`.`, MAX_LISTED);
        const filter = { userId: userOf(user), limit, offset };
        return hostOf(ctx).use(JOBS).list(name, filter, scopeIn(place)) as Promise<ScheduledJob<Data>[]>;
      }),
    cancel: async (ctx, which, { user, ...place } = {}) =>
      hostOf(ctx)
        .use(JOBS)
        .cancel(name, typeof which === "number" ? which : which.id, userOf(user), scopeIn(place)),
  };
  return Object.assign(made, { kind: "job", run });
}
