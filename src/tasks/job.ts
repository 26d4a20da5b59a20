import { type Context, hostOf, innerOf, service, withinLimits } from "../context/index.ts";
import { type IdLike, idOf } from "../discord/index.ts";
import { InvalidValueError, LimitError } from "../errors/index.ts";
import type { Origin } from "../protocol/index.ts";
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

export interface JobQuery {
  /** Only those that this user's handlers scheduled. */
  user?: IdLike;
  /** At most 100, which is the default. */
  limit?: number;
  /** How many to pass over. */
  offset?: number;
}

/** One-off work. It runs once, in the scope that scheduled it, with that handler's guild, channel and user. */
export interface Job<Data> {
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
    options?: { key?: string; anonymous?: boolean },
  ): Promise<ScheduledJob<Data>>;
  /** This scope's, soonest first. */
  list(ctx: Context, query?: JobQuery): Promise<ScheduledJob<Data>[]>;
  /** False if there is no such job, as when it has begun; or, with `user`, if it is another's. */
  cancel(ctx: Context, job: number | { id: number }, only?: Pick<JobQuery, "user">): Promise<boolean>;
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

export const JOBS = service<{
  schedule(
    name: string,
    time: JobTime,
    data: unknown,
    origin: Origin,
    options: { key: string | undefined; anonymous: boolean },
  ): Promise<ScheduledJob<unknown>>;
  list(name: string, filter: JobFilter): Promise<ScheduledJob<unknown>[]>;
  cancel(name: string, id: number, userId: string | undefined): Promise<boolean>;
}>("jobs");

/**
 * Defines a job: work that runs once, at a later time. List it in an extension's `tasks`, and call its `schedule` each
 * time that you want it to run.
 *
 * ```ts
 * const remind = job("reminders.remind", (ctx, { text }: { text: string }) => ctx.reply(text));
 * await remind.schedule(ctx, "2h", { text: "Take the bread out of the oven." });
 * ```
 */
export function job<Data = void>(name: string, run: (ctx: Context, data: Data) => unknown): Job<Data> {
  checkName(name, "A job");
  checkFunction(run, `The job "${name}"`);
  const userOf = (user: IdLike | undefined): string | undefined => (user === undefined ? undefined : idOf(user));
  const made: Job<Data> = {
    name,
    schedule: (ctx, when, data, { key, anonymous } = {}) =>
      withinLimits(ctx, () => {
        if (when instanceof Date && Number.isNaN(when.getTime()))
          throw new InvalidValueError(`The date of job "${name}" is invalid. Give a real one.`);
        if (data !== undefined) checkPlain(data, `The data of job "${name}"`);
        checkSize(
          JSON.stringify(data ?? null),
          MAX_DATA_BYTES,
          `The data of job "${name}"`,
          "Store the data, and give the job its key.",
        );
        checkSize(key ?? "", MAX_KEY_BYTES, `The key of job "${name}"`, "Use a shorter key.");
        const time =
          when instanceof Date ? { at: when.getTime() } : { after: toMilliseconds(when, `The delay of job "${name}"`) };
        const { origin } = innerOf(ctx);
        const options = { key, anonymous: Boolean(anonymous) };
        return hostOf(ctx).use(JOBS).schedule(name, time, data, origin, options) as Promise<ScheduledJob<Data>>;
      }),
    async list(ctx, { user, limit = MAX_LISTED, offset = 0 } = {}) {
      if (!(limit >= 0 && limit <= MAX_LISTED))
        return hostOf(ctx).steps.refuse(
          new LimitError(`A list of jobs has ${MAX_LISTED} at most. Page with \`offset\`.`, MAX_LISTED),
        );
      return (await hostOf(ctx)
        .use(JOBS)
        .list(name, { userId: userOf(user), limit, offset })) as ScheduledJob<Data>[];
    },
    cancel: async (ctx, which, { user } = {}) =>
      hostOf(ctx)
        .use(JOBS)
        .cancel(name, typeof which === "number" ? which : which.id, userOf(user)),
  };
  return Object.assign(made, { kind: "job", run });
}
