import { Cron } from "croner";
import { DefinitionError } from "../errors/index.ts";
import { type Duration, toMilliseconds } from "../values/index.ts";

const DAYS = ["sun", "mon", "tue", "wed", "thu", "fri", "sat"] as const;
const MAX_TIMES = 48;

/** A day in a loop's `days`. */
export type Weekday = (typeof DAYS)[number];

type Only<Fields> = Fields & {
  [Other in Exclude<"every" | "at" | "days" | "cron" | "timezone", keyof Fields>]?: never;
};

/** When a loop runs: at an interval (`every`), at times of day (`at`), or by a `cron` pattern. Give just one. */
export type Schedule =
  | Only<{
      /** The interval between runs, such as `"10m"`, of one second or more. The first run starts at once. */
      every: Duration;
    }>
  | Only<{
      /** One or more times of day, such as `"09:00"` or `"21:30:15"`. */
      at: string | readonly string[];
      /** The weekdays on which `at` applies. The default is every day. */
      days?: readonly Weekday[];
      /** An IANA time zone, such as `"Europe/Berlin"`. The default is UTC. */
      timezone?: string;
    }>
  | Only<{
      /** A cron pattern, such as `"0 9 * * 1-5"`, in the syntax of the croner package. */
      cron: string;
      /** An IANA time zone, such as `"Europe/Berlin"`. The default is UTC. */
      timezone?: string;
    }>;

/** A schedule that has been checked. `every` is in milliseconds. This is a stored format. */
export type Timing = { every: number } | { patterns: string[]; timezone: string; label: string };

export function toTiming({ every, at, days, cron, timezone = "UTC" }: Schedule, name: string): Timing {
  const refuse = (problem: string): never => {
    throw new DefinitionError(`Loop "${name}" ${problem}.`);
  };
  if ([every, at, cron].filter((given) => given !== undefined).length !== 1)
    refuse("needs just one of `every`, `at` and `cron`");
  if (every !== undefined) {
    const ms = toMilliseconds(every, `The \`every\` of loop "${name}"`);
    return ms >= 1000 ? { every: ms } : refuse(`runs every ${ms} ms. Make it "1s" or longer`);
  }
  try {
    new Intl.DateTimeFormat("en", { timeZone: timezone });
  } catch {
    refuse(`has the timezone "${timezone}". Use an IANA name, such as Europe/Berlin`);
  }
  const times = [at ?? []].flat();
  if (days?.length === 0 || days?.some((day) => !DAYS.includes(day)))
    refuse(`has the days [${days}]. Use some of ${DAYS.join(", ")}`);
  if (!cron && !(times.length >= 1 && times.length <= MAX_TIMES)) refuse(`needs 1 to ${MAX_TIMES} times in \`at\``);
  const patterns = times.map((time) => {
    const [, hour, minute, second = "0"] =
      /^([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?$/.exec(time) ??
      refuse(`has the time "${time}". Write it like 09:00 or 21:30:15`);
    return `${Number(second)} ${Number(minute)} ${Number(hour)} * * ${days?.map((day) => DAYS.indexOf(day)) ?? "*"}`;
  });
  const label = `${cron ? `cron ${cron}` : `at ${times.join(", ")}${days ? ` on ${days.join(", ")}` : ""}`} ${timezone}`;
  const timing = { patterns: cron ? [cron] : patterns, timezone, label };
  try {
    // This checks that the pattern ever comes due. Workers have no clock at start-up, so the search begins at a fixed
    // time.
    if (!/\s|^@/.test(cron ?? " ") || nextAfter(timing, Date.UTC(2026, 0, 1)) === undefined)
      throw new Error("it never comes");
  } catch (error) {
    refuse(`has the cron "${cron}": ${(error as Error).message}. Write it like "0 9 * * 1-5"`);
  }
  return timing;
}

/**
 * Returns the first due time after `time`, or `undefined` if the schedule never comes due again. An interval is counted
 * from `last`, the previous due time, so that it does not drift.
 */
export function nextAfter(timing: Timing, time: number, last: number = time): number | undefined {
  if ("every" in timing) return last + (Math.floor(Math.max(0, time - last) / timing.every) + 1) * timing.every;
  const times = timing.patterns.flatMap((pattern) => {
    const cron = new Cron(pattern, { timezone: timing.timezone });
    // In the hour that repeats when the clocks go back, croner's next time can lie in the past. That time has already
    // fired, so it is skipped.
    for (let next = cron.nextRun(new Date(time)); next; next = cron.nextRun(next))
      if (next.getTime() > time) return [next.getTime()];
    return [];
  });
  return times.length > 0 ? Math.min(...times) : undefined;
}
