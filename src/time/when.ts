import type { Component, ParsedResult } from "chrono-node/en";
import {
  declareArg,
  duration,
  findZone,
  isZone,
  type Lookups,
  MISMATCH,
  Mismatch,
  offsetIn,
  refusable,
  type WordArg,
} from "../arguments/index.ts";
import type { CommandContext } from "../commands/index.ts";
import { DefinitionError } from "../errors/index.ts";
import { inlineCode, type Phrase, phrase } from "../text/index.ts";
import { MAX_DURATION } from "../values/index.ts";
import { hasTag, parse, type Wording, wordingOf } from "./wording.ts";
import { fromWallTime, toWallTime } from "./zones.ts";

type MaybeZone = string | null | undefined;

/** The options of `when`. */
export interface WhenOptions {
  /**
   * The IANA name of the time zone in which times are read, unless the user names a zone. The default is UTC. A
   * function can return each user's own zone, or can throw a `CommandError` that asks the user to set a zone.
   */
  timezone?: string | ((ctx: CommandContext) => MaybeZone | Promise<MaybeZone>);
}

const DAY = 86_400_000;
/** Matches a date such as 3/4, in which either number could be the month, so that it can be refused as unclear. */
const EITHER_ORDER = /(?<![\d/.-])0?([1-9]|1[0-2])[/.-]0?(?!\1\b)(?:[1-9]|1[0-2])\b/;

/**
 * Returns the mismatch for words that were meant as a time but cannot be used. It is final, so the user is told
 * `reason`, and the words are not offered to the next argument.
 */
const refusal = (reason: Phrase): Mismatch => new Mismatch({ reason, final: true });

/**
 * An argument that accepts a future time as people type it, such as "tomorrow 8pm", "friday at noon" or "in 2 hours",
 * and returns a `Date`. It consumes only the words of the time, and leaves the rest for the next argument.
 *
 * ```ts
 * command({
 *   name: "remind",
 *   args: { at: when({ timezone: "Europe/Berlin" }), text: arg.string().rest() },
 *   run: (ctx, { at, text }) => ctx.reply(`${relativeTime(at.getTime())}: ${text}`),
 * });
 * ```
 */
export function when({ timezone }: WhenOptions = {}): WordArg<Date> {
  if (typeof timezone === "string") checkedZone(timezone);
  return declareArg({
    expected: phrase("expected.when"),
    read(reader) {
      const wording = wordingOf(reader.text.slice(reader.position));
      return wording && reader.upTo(reader.position + wording.length);
    },
    async convert(word, lookups) {
      const wording = wordingOf(word.trim());
      if (!wording) return MISMATCH;
      if (wording.isUnclear || wording.length < word.trim().length) return refusal(phrase("reason.unclear-when"));
      const usersZone = async (): Promise<string | Mismatch> => {
        const zone = typeof timezone === "function" ? await refusable(() => timezone(lookups.ctx)) : timezone;
        return zone instanceof Mismatch ? new Mismatch({ ...zone.details, final: true }) : checkedZone(zone || "UTC");
      };
      const now = lookups.link.now();
      const time = await timeOf(wording, now, lookups, usersZone);
      if (time instanceof Mismatch) return time;
      if (time <= now) return refusal(phrase("reason.past"));
      return time - now > MAX_DURATION ? refusal(phrase("reason.too-long")) : new Date(time);
    },
  });
}

function checkedZone(zone: string): string {
  if (isZone(zone)) return zone;
  throw new DefinitionError(
    `when() has the timezone ${JSON.stringify(zone)}. Give an IANA name, such as Europe/Berlin.`,
  );
}

async function timeOf(
  { is, words, zone: named }: Wording,
  now: number,
  lookups: Lookups,
  usersZone: () => Promise<string | Mismatch>,
): Promise<number | Mismatch> {
  if (is === "stamp") return 1000 * Number(/\d+/.exec(words)?.[0]);
  const ms = is === "duration" ? await duration().convert(words, lookups) : undefined;
  if (ms instanceof Mismatch) return ms;
  if (ms !== undefined && !isInDays(words, ms)) return now + ms;
  const zone = named ? (offsetIn(named) ?? findZone(named)) : await usersZone();
  if (zone === undefined) return refusal(phrase("reason.unknown-zone", { zone: inlineCode(named ?? "") }));
  if (zone instanceof Mismatch) return zone;
  // Days are added on the wall clock, so that the time of day stays the same across a daylight saving change.
  return ms === undefined ? onCalendar(words, now, zone) : fromWallTime(toWallTime(now, zone) + ms, zone);
}

/** Whether a duration was given in days or longer units, as "2 days" is and "48 hours" is not. */
function isInDays(words: string, ms: number): boolean {
  const result = parse(words.replace(/[,:]$/, ""));
  return ms % DAY === 0 && result !== undefined && !hasTag(result, /relativeDateAndTime/);
}

/**
 * Converts words such as "friday 8pm" to Unix milliseconds, or to a mismatch if they are unclear. The parser, chrono,
 * ignores an IANA zone, and with a fixed offset it is an hour out across a daylight saving change. So chrono reads only
 * the wall-clock time, and `zone` is applied afterwards.
 */
function onCalendar(words: string, now: number, zone: string): number | Mismatch {
  const today = new Date(new Date(toWallTime(now, zone)).toISOString().replace("Z", ""));
  const result = parse(words, today);
  if (!result || isAmbiguous(result)) return refusal(phrase("reason.unclear-when"));
  // Chrono would move "last friday" into the future. Returning `now` has the caller refuse the time as past.
  if (/\b(?:last|past)\s+(?!day)|^now$/i.test(words)) return now;
  const { start } = result;
  if (hasTag(result, /ISOFormat/) && start.isCertain("timezoneOffset")) return start.date().getTime();
  const get = (part: Component): number => start.get(part) ?? 0;
  const isTonight = hasTag(result, /tonight/);
  // Chrono reads "tonight at 12" as noon, so the hour is corrected to midnight. `day` below then moves it, like
  // "tonight at 1am", to the date on which the night ends.
  const namedHour = isTonight && isSmallHour(result) ? get("hour") % 12 : get("hour");
  const hour = hasTag(result, /midnight/) ? 0 : namedHour;
  // One month after 31 January should be the last day of February, but chrono overflows into March. Such a date gets
  // day 0 below, which `Date.UTC` reads as the last day of the month before.
  const overflows =
    /\bmonths?\b|\byears?\b/i.test(words) && !/\b(?:day|week)/i.test(words) && get("day") < today.getDate();
  const day = overflows ? 0 : get("day") + Number(isTonight && hour < 6 && today.getHours() >= 6);
  return fromWallTime(Date.UTC(get("year"), get("month") - 1, day, hour, get("minute"), get("second")), zone);
}

/** Whether the words name an hour from 12 to 5, which at night means a time after midnight. */
const isSmallHour = ({ text }: ParsedResult): boolean =>
  /(?:night|at) (?:12|0?[0-5])(?:[:.]\d\d)?(?: ?am)?(?![\d:.]| ?pm)/i.test(text) ||
  /^(?:12|[1-5])(?::\d\d)? ?(?:am )?tonight/i.test(text);

function isAmbiguous(result: ParsedResult): boolean {
  const { text, start } = result;
  // An hour alone, as in "at 8", is ambiguous, because it could be in the morning or the evening. "8:30" is not: it is
  // read on the 24-hour clock, as `arg.timestamp` reads it.
  const isBareHour = hasTag(result, /TimeExpression/) && !/\d[:.]\d\d/.test(text) && !start.isCertain("meridiem");
  if (isBareHour && !hasTag(result, /tonight|morning|noon|evening|night/)) return true;
  // "saturday night at 2am" is ambiguous: it is on Sunday to most people, and on Saturday to chrono.
  if (/\bnight\b/i.test(text) && isSmallHour(result)) return true;
  // "today" alone names no time that is still to come.
  if (/^today$/i.test(text)) return true;
  // "friday midnight" is ambiguous: it is the start of that day to some people, and its end to others.
  const isMidnightOfDay = hasTag(result, /midnight/) && !hasTag(result, /tonight/) && !/^(?:at )?midnight$/i.test(text);
  return isMidnightOfDay || (hasTag(result, /SlashDate/) && EITHER_ORDER.test(text));
}
