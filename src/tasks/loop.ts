import { type Context, hostOf, innerOf, service } from "../context/index.ts";
import { type IdLike, idOf, type PartialGuild } from "../discord/index.ts";
import { DefinitionError, GuildOnlyError } from "../errors/index.ts";
import type { ScopeName } from "../protocol/index.ts";
import { checkFunction, checkName } from "../values/index.ts";
import { nextAfter, type Schedule, type Timing, toTiming } from "./schedule.ts";

type ErrorClass = abstract new (...args: never[]) => Error;

interface LoopHooks<Ctx = Context> {
  /**
   * The handler, which is called each time that the loop is due. `iteration` counts from 1 since the loop was started.
   */
  run(ctx: Ctx, info: { iteration: number }): unknown;
  /** Runs before the first run after each start. If it throws, that run fails, and the next run calls it again. */
  before?(ctx: Ctx): unknown;
  /**
   * Runs when the loop has ended by `count`, `stop`, `cancel` or `restart`. `cancelled` is true for the last two. A
   * per-guild loop is also cancelled when the bot leaves its guild.
   */
  after?(ctx: Ctx, info: { cancelled: boolean }): unknown;
  /** Gets the error of a run, which is otherwise logged. The loop goes on either way. */
  onError?(ctx: Ctx, error: unknown): unknown;
}

type LoopPer = "bot" | "guild";
type LoopContext<Per> = [Per] extends ["guild"] ? Context & { readonly guild: PartialGuild } : Context;

interface LoopSettings<Per extends LoopPer> extends LoopHooks<LoopContext<NoInfer<Per>>> {
  /** Identifies the loop in stored data. It must be unique among the bot's loops and jobs. */
  name: string;
  /** The number of runs after which the loop ends. By default it never ends. */
  count?: number;
  /**
   * With `"guild"`, each guild that calls `start` gets its own loop, whose `ctx.guild` is that guild. The default is
   * `"bot"`: one loop for the whole bot.
   */
  per?: Per;
  /**
   * Whether a bot-wide loop starts by itself after its deploy. The default is `true`. A per-guild loop always waits for
   * `start`.
   */
  autoStart?: boolean;
  /**
   * Error classes that make a run retry, after pauses of 5, 20 and 80 seconds. The run fails if the third retry does.
   * Network errors and Discord's 5xx answers are retried without being listed. No error is retried if Discord may have
   * carried out the failed request, and a retry could create something twice.
   */
  retryOn?: readonly ErrorClass[];
}

/** The options of `loop`: a name, a handler, and a schedule given by `every`, `at` or `cron`. */
export type LoopOptions<Per extends LoopPer = LoopPer> = LoopSettings<Per> & Schedule;

/** The state of a loop, which each of its methods returns. */
export interface LoopStatus {
  name: string;
  /** Whether the loop has been started and has not ended. */
  running: boolean;
  /** Whether a run is under way. */
  busy: boolean;
  /** Whether the last run failed. */
  failed: boolean;
  /** The number of runs since the loop was started. */
  iteration: number;
  /** The schedule in words, such as `every 10m`. */
  schedule: string;
  /** When the last run began, in Unix milliseconds, if there has been a run. */
  lastRunAt: number | undefined;
  /** When the next run is due in Unix milliseconds, if any is. */
  nextRunAt: number | undefined;
  /** The message of the loop's last error, if it has had one. It stays after later runs have succeeded. */
  lastError: string | undefined;
}

export type LoopCommand =
  { op: "start" | "stop" | "cancel" | "restart" | "runNow" | "status" } | { op: "changeInterval"; timing: Timing };

/**
 * Background work that repeats, as `loop` returns it. Each method stores its change and returns the loop's status. For
 * a per-guild loop, `guild` defaults to the handler's guild.
 */
export interface Loop {
  readonly name: string;
  /** Whether there is one loop for the whole bot, or one for each guild. */
  readonly per: "bot" | "guild";
  /** Starts the loop, unless it is already running. With `every`, the first run begins at once. */
  start(ctx: Context, guild?: IdLike): Promise<LoopStatus>;
  /** Ends the loop. If a run is under way, that run finishes first. */
  stop(ctx: Context, guild?: IdLike): Promise<LoopStatus>;
  /** Ends the loop now. A run that is under way takes no further step. */
  cancel(ctx: Context, guild?: IdLike): Promise<LoopStatus>;
  /** Cancels the loop, and starts it again. */
  restart(ctx: Context, guild?: IdLike): Promise<LoopStatus>;
  /** Adds one run, now or after the current run. It counts towards `count`, and the schedule stays as it is. */
  runNow(ctx: Context, guild?: IdLike): Promise<LoopStatus>;
  /**
   * Gives the loop another schedule, such as `{ every: "1h" }`. That holds until a deploy changes the schedule in the
   * code.
   */
  changeInterval(ctx: Context, schedule: Schedule, guild?: IdLike): Promise<LoopStatus>;
  /** Returns the loop's status, and changes nothing. */
  status(ctx: Context, guild?: IdLike): Promise<LoopStatus>;
}

export interface LoopDefinition extends Loop, LoopHooks {
  kind: "loop";
  timing: Timing;
  /**
   * Returns a schedule's next due time. The runtime calls this function through the definition, so that a bot without
   * loops does not bundle the cron library.
   */
  nextAfter: typeof nextAfter;
  count: number | undefined;
  autoStart: boolean;
  retryOn: readonly ErrorClass[];
}

export const LOOPS = service<(scope: ScopeName, name: string, command: LoopCommand) => Promise<LoopStatus>>("loops");

/**
 * Defines work that repeats on a schedule, which you give with `every`, `at` or `cron`. List it in an extension's
 * `tasks`. Its runs never overlap, and several missed runs merge into one.
 *
 * ```ts
 * const standUp = loop({
 *   name: "team.stand-up",
 *   at: "09:30",
 *   timezone: "Europe/Berlin",
 *   run: (ctx) => ctx.send("123456789012345678", "Time for the stand-up!"),
 * });
 * ```
 */
export function loop<Per extends LoopPer = "bot">(options: LoopOptions<Per>): Loop;
export function loop(options: LoopOptions): Loop {
  const { name, count, per = "bot", autoStart = per === "bot", retryOn = [], run, before, after, onError } = options;
  checkName(name, "A loop");
  checkFunction(run, `The run of loop "${name}"`);
  if (count !== undefined && !(Number.isInteger(count) && count >= 1))
    throw new DefinitionError(`Loop "${name}" has the count ${count}. Give a whole number, 1 or more.`);
  if (per !== "bot" && (per !== "guild" || autoStart))
    throw new DefinitionError(
      `Loop "${name}" must be per "bot", or per "guild" and started by each guild with start().`,
    );

  const send = async (ctx: Context, command: LoopCommand, guild: IdLike | undefined): Promise<LoopStatus> => {
    const guildId = guild === undefined ? innerOf(ctx).origin.guildId : idOf(guild);
    if (per === "guild" && !guildId) throw new GuildOnlyError();
    return hostOf(ctx).use(LOOPS)(per === "bot" ? "bot" : `guild:${guildId}`, name, command);
  };
  const verb =
    (op: Exclude<LoopCommand["op"], "changeInterval">): Loop["start"] =>
    (ctx, guild) =>
      send(ctx, { op }, guild);
  const definition: LoopDefinition = {
    ...{ kind: "loop", name, per, count, autoStart, retryOn, run, before, after, onError, nextAfter },
    timing: toTiming(options, name),
    start: verb("start"),
    stop: verb("stop"),
    cancel: verb("cancel"),
    restart: verb("restart"),
    runNow: verb("runNow"),
    status: verb("status"),
    changeInterval: async (ctx, schedule, guild) =>
      send(ctx, { op: "changeInterval", timing: toTiming(schedule, name) }, guild),
  };
  return definition;
}
