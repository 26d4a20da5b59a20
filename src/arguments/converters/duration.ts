import { phrase } from "../../text/index.ts";
import { MAX_DURATION, type TimeUnit, unitNamed } from "../../values/index.ts";
import { type Converter, MISMATCH, Mismatch, type NextArgument } from "../converter.ts";
import type { Reader } from "../reader.ts";

/** A length of time as people type it, such as "in an hour and a half". */
interface DurationReading {
  parts: { amount: number; unit: TimeUnit }[];
  /** The position in the text at which the duration ends. */
  end: number;
}

const COUNTS = "one two three four five six seven eight nine ten eleven twelve".split(" ");
const MAX_PARTS = 16;
const DIGITS = "[0-9０-９]";
const HALF = String.raw`\s+and\s+a\s+half`;
const sticky = (source: string): RegExp => new RegExp(source, "iuy");

const LEAD = sticky(String.raw`(?:in|for|after)\s+`);
const PART = sticky(
  String.raw`(?:(${DIGITS}{1,12}(?:[.．]${DIGITS}{1,6})?)(?:(${HALF})\s+|[ \u00A0\u202F]*)` +
    String.raw`|(?:(half\s+an?)|(an?|${COUNTS.join("|")})(${HALF})?)\s+)(\p{L}{1,12})(${HALF}(?!\S))?`,
);
const JOINT = sticky(String.raw`(,?\s+and\s+)|,?[ \u00A0\u202F]+|`);
const TOUCHING_NUMBER = sticky(String.raw`([0-5]?\d)(?=[,:]?(?!\S))`);
const LAST_NUMBER = sticky(String.raw` +([0-5]?\d)\s*$`);
const TAIL = sticky(String.raw`(?:\s+(?:from\s+now|later))?[,:]?(?!\S)`);
/** Words that make "3 days" part of a sentence about something else, as in "3 days ago". */
const PROSE = sticky(String.raw`\s+(?:ago|of|old)(?!\p{L})`);
/** The unit of a bare number that follows hours or minutes: the 30 in `1h30` is minutes. */
const SMALLER = new Map([unitNamed("h"), unitNamed("m")].map((unit, index) => [unit, unitNamed(index ? "s" : "m")]));

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

function partAt(text: string, at: number): (DurationReading["parts"][number] & { end: number }) | undefined {
  const [all = "", digits, half, onlyHalf, count = "", countHalf, name = "", lastHalf] = matchAt(PART, text, at) ?? [];
  const unit = unitNamed(name.normalize("NFKC").toLowerCase());
  const end = at + all.length;
  // With a count in words, a unit of one or two letters is not accepted, nor is "second" before more text: "a m" and "a
  // second offence" are not durations.
  if (!unit || (!digits && (name.length < 3 || (/^second$/i.test(name) && text.slice(end).trim())))) return undefined;
  const whole = digits ? Number(digits.normalize("NFKC")) : COUNTS.indexOf(count.toLowerCase()) + 1 || 1;
  return { amount: (onlyHalf ? 0.5 : whole) + (half || countHalf || lastHalf ? 0.5 : 0), unit, end };
}

/**
 * Returns the accepted ways to read a duration from `start`, the shortest first. `isLast` says that no argument
 * follows.
 */
function readingsAt(text: string, start: number, isLast: boolean): DurationReading[] {
  const readings: DurationReading[] = [];
  const parts: DurationReading["parts"] = [];
  const offer = (end: number, ...more: DurationReading["parts"]): void => {
    const tail = matchAt(TAIL, text, end);
    if (tail) readings.push({ parts: [...parts, ...more], end: end + tail[0].length });
  };
  let part = partAt(text, start + (matchAt(LEAD, text, start)?.[0].length ?? 0));
  while (part && parts.length < MAX_PARTS) {
    const { end, unit } = part;
    parts.push(part);
    const [joint = "", and] = matchAt(JOINT, text, end) ?? [];
    const following = partAt(text, end + joint.length);
    // The next part belongs to this duration if its unit is smaller, if it touches this part or follows "and", or if no
    // argument follows. So the "3d" of "10m 3d printer" is left to the next argument.
    const goesOn = following && (and || !joint || isLast || following.unit.ms < unit.ms);
    if (!(goesOn && and && matchAt(TAIL, text, following.end))) offer(end);
    const smaller = SMALLER.get(unit);
    const bare = matchAt(TOUCHING_NUMBER, text, end) ?? (isLast ? matchAt(LAST_NUMBER, text, end) : null);
    if (smaller && bare) offer(end + bare[0].length, { amount: Number(bare[1]), unit: smaller });
    part = goesOn ? following : undefined;
  }
  return readings;
}

function read(reader: Reader, next: NextArgument): string | undefined {
  const { text, position: start } = reader;
  const readings = readingsAt(text, start, next === "nothing");
  const leavesAnother = ({ end }: DurationReading): boolean => readingsAt(text.slice(end).trim(), 0, false).length > 0;
  const chosen =
    next === "more" ? readings[0] : (next === "duration" && readings.findLast(leavesAnother)) || readings.at(-1);
  if (!chosen) return undefined;
  const isProse = matchAt(PROSE, text, chosen.end) && /\s/.test(text.slice(start, readings[0]?.end));
  return isProse ? undefined : reader.upTo(chosen.end);
}

/**
 * Returns the milliseconds from `now` to the same day and time `months` later. If that month is too short, its last day
 * is used.
 */
function monthsFrom(now: number, months: number): number {
  const date = new Date(now);
  const day = date.getUTCDate();
  date.setUTCMonth(date.getUTCMonth() + Math.floor(months) + 1, 0);
  const days = date.getUTCDate();
  date.setUTCDate(Math.min(day, days));
  return date.getTime() - now + (months % 1) * days * 86_400_000;
}

export function duration(): Converter<number> {
  return {
    expected: phrase("expected.duration"),
    readsDuration: true,
    read,
    convert(word, { link }) {
      const text = word.trim();
      const { parts = [] } = readingsAt(text, 0, true).find(({ end }) => end === text.length) ?? {};
      let [ms, months] = [0, 0];
      for (const { amount, unit } of parts) {
        if (unit.months) months += amount * unit.months;
        else ms += amount * unit.ms;
      }
      const total = Math.round(ms + (months && monthsFrom(link.now(), months)));
      if (total <= MAX_DURATION) return total || MISMATCH;
      return new Mismatch({ reason: phrase("reason.too-long"), final: true });
    },
  };
}
