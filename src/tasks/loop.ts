import { type Context, hostOf, innerOf, service } from "../context/index.ts";
import { type IdLike, idOf } from "../discord/index.ts";
import { DefinitionError, GuildOnlyError } from "../errors/index.ts";
import type { ScopeName } from "../protocol/index.ts";
import { checkFunction, checkName } from "../values/index.ts";
import { nextAfter, type Schedule, type Timing, toTiming } from "./schedule.ts";

type ErrorClass = abstract new (...args: never[]) => Error;

interface LoopHooks {
  /** `iteration` counts from 1 since the loop was started. */
  run(ctx: Context, info: { iteration: number }): unknown;
  /** Before the first run after each start. If it throws, it is tried again at the next. */
  before?(ctx: Context): unknown;
  /** When the loop has ended: by `count`, `stop` or `cancel`. */
  after?(ctx: Context, info: { cancelled: boolean }): unknown;
  /** Takes the error of a run, in place of the log. The loop goes on either way. */
  onError?(ctx: Context, error: unknown): unknown;
}

interface LoopSettings extends LoopHooks {
  name: string;
  /** It ends after so many runs. */
  count?: number;
  /** `"guild"`: a loop of its own for each guild that starts it, in that guild's scope. */
  per?: "bot" | "guild";
  /** Whether a bot's loop starts by itself, which is the default. A guild's never does. */
  autoStart?: boolean;
  /** Errors after which a run is tried again with back-off, as it is after a network error. */
  retryOn?: readonly ErrorClass[];
}

/** What `loop` takes. */
export type LoopOptions = LoopSettings & Schedule;

/** How a loop stands. */
export interface LoopStatus {
  name: string;
  /** Whether it is started. */
  running: boolean;
  /** Whether a run is under way. */
  busy: boolean;
  /** Whether its last run failed. */
  failed: boolean;
  /** The runs since it was started. */
  iteration: number;
  /** Such as `every 10m`. */
  schedule: string;
  /** In Unix milliseconds. */
  lastRunAt: number | undefined;
  nextRunAt: number | undefined;
  lastError: string | undefined;
}

export type LoopCommand =
  { op: "start" | "stop" | "cancel" | "restart" | "runNow" | "status" } | { op: "changeInterval"; timing: Timing };

/** Background work that repeats. Each method gives the new status. For a guild's loop, `guild` is by default the handler's. */
export interface Loop {
  readonly name: string;
  readonly per: "bot" | "guild";
  /** With `every`, it runs at once. If it is running already, nothing changes. */
  start(ctx: Context, guild?: IdLike): Promise<LoopStatus>;
  /** Ends it, once the run under way has ended. */
  stop(ctx: Context, guild?: IdLike): Promise<LoopStatus>;
  /** Ends it now. The run under way takes no further step. */
  cancel(ctx: Context, guild?: IdLike): Promise<LoopStatus>;
  /** `cancel`, then `start`. */
  restart(ctx: Context, guild?: IdLike): Promise<LoopStatus>;
  /** One more run, now or after the one under way. The schedule stays as it is. */
  runNow(ctx: Context, guild?: IdLike): Promise<LoopStatus>;
  /** It holds until a deploy changes the loop's own schedule. */
  changeInterval(ctx: Context, schedule: Schedule, guild?: IdLike): Promise<LoopStatus>;
  status(ctx: Context, guild?: IdLike): Promise<LoopStatus>;
}

export interface LoopDefinition extends Loop, LoopHooks {
  kind: "loop";
  timing: Timing;
  /** Here, so that a bot without loops bundles no calendar. */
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
