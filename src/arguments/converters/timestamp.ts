import { phrase } from "../../text/index.ts";
import { type Converter, MISMATCH, Mismatch } from "../converter.ts";

const DAY = String.raw`(?:(?:on|at)\s+)?(\d{4}-\d\d-\d\d)`;
const MERIDIEM = String.raw`[ap]\.?m\.?`;
const OFFSET = String.raw`[+−-]\d\d?(?::?\d\d)?`;
/** Many of these stand for several zones, and people say EST in summer too, so they are refused and not guessed. */
const ZONE_NAME = String.raw`[ecmp][sd]t|[ce]es?t|bst|[jkh]st|msk|a[ecw][sd]t|nz[sd]t|(?:Africa|America|Asia|Australia|Europe|Pacific)/\S+`;
const CAPITAL_ZONE = /\s+(?:[ECMP]T|WES?T|[AI]ST|SGT|BRT)(?!\S)/y;

/** All that may have been meant as a time, which is more than can be read as one. */
const SPAN = new RegExp(
  String.raw`${DAY}(?:(?:T|,?\s+(?:at\s+|@\s*)?)(?:\d\d?:\d\S*|\d\d?(?:\.\d\d)?\s?${MERIDIEM}|noon|midnight)|,?\s+at\s+\d\S*)?` +
    String.raw`(?:\s+(?:${MERIDIEM}|o['’]clock|in\s+the\s+(?:morning|afternoon|evening)|at\s+night)(?!\S))?` +
    String.raw`(?:\s+(?:Z|(?:UTC|GMT)(?:\s?${OFFSET})?|[+−-]\d\d:\d\d|[+−-][01]\d[03]0|${ZONE_NAME})(?!\S))?(?!\S)`,
  "iy",
);
const TIME = new RegExp(
  String.raw`^${DAY}(?:(?:T|,?\s+(?:at\s+|@\s*)?)(?:(noon)|(\d\d?)(?:[:.](\d\d)(:\d\d(?:\.\d{1,9})?)?)?\s?(${MERIDIEM})?))?` +
    String.raw`\s*(?:Z|UTC|GMT)?\s?(?:(?<!^.{10})([+−-])(\d\d?):?(\d\d)?)?$`,
  "i",
);

function readTime(text: string): Date | undefined {
  const [, day, noon, hours, minutes, seconds = "", meridiem, sign, zoneHours = "", zoneMinutes = "00"] =
    TIME.exec(text) ?? [];
  let hour = noon ? 12 : Number(hours ?? 0);
  // A bare "at 6" is morning or evening.
  if (!day || (meridiem ? hour < 1 || hour > 12 : hours && !minutes && hour <= 12)) return undefined;
  if (meridiem) hour = (hour % 12) + (/^p/i.test(meridiem) ? 12 : 0);
  const zone = sign ? `${sign === "+" ? "+" : "-"}${zoneHours.padStart(2, "0")}:${zoneMinutes}` : "Z";
  const date = new Date(`${day}T${String(hour).padStart(2, "0")}:${minutes ?? "00"}${seconds}${zone}`);
  // Date would take 30 February for a day in March.
  return !Number.isNaN(date.getTime()) && new Date(day).toISOString().startsWith(day) ? date : undefined;
}

export function timestamp(): Converter<Date> {
  return {
    expected: phrase("expected.timestamp"),
    read(reader) {
      const span = reader.match(SPAN);
      return span && span + (reader.match(CAPITAL_ZONE) ?? "");
    },
    convert(word) {
      const seconds = /^<t:(-?\d{1,12})(?::[tTdDfFsSR])?>$/.exec(word)?.[1];
      if (seconds) return new Date(Number(seconds) * 1000);
      if (word.length > 100) return MISMATCH;
      const day = new RegExp(String.raw`^${DAY}(?=,?\s)`, "i").exec(word)?.[1];
      return (
        readTime(word) ??
        (day && readTime(day) ? new Mismatch({ reason: phrase("reason.unclear-time"), final: true }) : MISMATCH)
      );
    },
  };
}
