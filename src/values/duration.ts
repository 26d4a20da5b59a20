import { DefinitionError } from "../errors/index.ts";

/**
 * A length of time: a number of milliseconds, or text such as `"10s"`, `"1h30m"` or `"2 days"`. The units are ms, s, m,
 * h, d, w, mo (30 days) and y (365 days). The maximum is 100 years.
 */
export type Duration = number | `${number}${string}`;

const SECOND = 1000;
const DAY = 86_400 * SECOND;
const YEAR = 365.25 * DAY;
export const MAX_DURATION: number = 100 * YEAR;

export interface TimeUnit {
  names: RegExp;
  ms: number;
  /** The length in months of a calendar unit, whose `ms` is only approximate. */
  months?: number;
}

const UNITS: TimeUnit[] = [
  { names: /^(?:ms|msecs?|milliseconds?)$/, ms: 1 },
  { names: /^(?:s|secs?|seconds?)$/, ms: SECOND },
  { names: /^(?:m|mins?|minutes?)$/, ms: 60 * SECOND },
  { names: /^(?:h|hrs?|hours?)$/, ms: 3600 * SECOND },
  { names: /^(?:d|days?)$/, ms: DAY },
  { names: /^(?:w|wks?|weeks?)$/, ms: 7 * DAY },
  { names: /^(?:mos?|months?)$/, ms: 30 * DAY, months: 1 },
  { names: /^(?:y|yrs?|years?)$/, ms: 365 * DAY, months: 12 },
];

export const unitNamed = (name: string): TimeUnit | undefined => UNITS.find(({ names }) => names.test(name));

/**
 * Returns the milliseconds in a text of numbers with units. Any other text, or more than 100 years, returns
 * `undefined`.
 */
export function parseDuration(text: string): number | undefined {
  const source = text.normalize("NFKC").trim().toLowerCase();
  const part = /(\d{1,12}(?:\.\d{1,6})?)\s?([a-z]{1,12})(?:,?\s(?:and\s)?(?=\d))?/y;
  let total: number | undefined;
  while (part.lastIndex < source.length) {
    const [, amount, name = ""] = part.exec(source) ?? [];
    const unit = unitNamed(name);
    if (!unit) return undefined;
    total = (total ?? 0) + Number(amount) * unit.ms;
  }
  return total !== undefined && total <= MAX_DURATION ? Math.round(total) : undefined;
}

/** Converts a duration that the bot's author gave. `what` names the option in the error for an invalid duration. */
export function toMilliseconds(duration: Duration, what: string): number {
  const ms = typeof duration === "string" ? parseDuration(duration) : duration;
  if (typeof ms === "number" && ms >= 0 && ms <= MAX_DURATION) return Math.ceil(ms);
  const got = typeof duration === "string" ? JSON.stringify(duration) : String(duration);
  throw new DefinitionError(`${what} is ${got}. Give milliseconds, or text such as "90s" or "1h30m", up to 100 years.`);
}

/** Formats milliseconds as text, such as `1d 2h`. */
export function formatDuration(ms: number): string {
  const units = [
    ["d", DAY],
    ["h", 3600 * SECOND],
    ["m", 60 * SECOND],
    ["s", SECOND],
    ["ms", 1],
  ] as const;
  const parts = units.map(
    ([name, size], index) =>
      [Math.floor((ms % (units[index - 1]?.[1] ?? Number.POSITIVE_INFINITY)) / size), name] as const,
  );
  return parts.flatMap(([count, name]) => (count > 0 ? count + name : [])).join(" ") || "0s";
}
