import { phrase } from "../../text/index.ts";
import { type Converter, MISMATCH, Mismatch } from "../converter.ts";
import { Reader } from "../reader.ts";
import { offsetIn, readZone } from "./zone-words.ts";

const DAY = String.raw`(?:(?:on|at)\s+)?(\d{4}-\d\d-\d\d)`;
const MERIDIEM = String.raw`[ap]\.?m\.?`;

/**
 * Matches all the text that may have been meant as a time. This is more than `TIME` accepts, so that an unclear time is
 * refused and not cut short.
 */
const SPAN = new RegExp(
  String.raw`${DAY}(?:(?:T|,?\s+(?:at\s+|@\s*)?)(?:\d\d?:\d\S*|\d\d?(?:\.\d\d)?\s?${MERIDIEM}|noon|midnight)|,?\s+at\s+\d\S*)?` +
    String.raw`(?:\s+(?:${MERIDIEM}|o['’]clock|in\s+the\s+(?:morning|afternoon|evening)|at\s+night))?` +
    String.raw`[,.:;]?(?!\S)`,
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
  // A bare "at 6" could be morning or evening, so it is refused.
  if (!day || (meridiem ? hour < 1 || hour > 12 : hours && !minutes && hour <= 12)) return undefined;
  if (meridiem) hour = (hour % 12) + (/^p/i.test(meridiem) ? 12 : 0);
  const zone = sign ? `${sign === "+" ? "+" : "-"}${zoneHours.padStart(2, "0")}:${zoneMinutes}` : "Z";
  const date = new Date(`${day}T${String(hour).padStart(2, "0")}:${minutes ?? "00"}${seconds}${zone}`);
  // `Date` reads 30 February as a day in March, so a day that does not come back unchanged is refused.
  return !Number.isNaN(date.getTime()) && new Date(day).toISOString().startsWith(day) ? date : undefined;
}

/**
 * Rewrites the zone after a time as an offset. A zone without a fixed offset becomes "?", which makes the time
 * unreadable.
 */
function withOffset(word: string): string {
  const reader = new Reader(word);
  const time = reader.match(SPAN)?.replace(/(?<![ap]\.m)[,.:;]$/i, "");
  const zone = readZone(reader);
  if (time === undefined || reader.position < word.length) return word;
  return zone === undefined ? time : `${time} ${(zone && offsetIn(zone)) || "?"}`;
}

export function timestamp(): Converter<Date> {
  return {
    expected: phrase("expected.timestamp"),
    read(reader) {
      const start = reader.position;
      if (!reader.match(SPAN)) return undefined;
      readZone(reader);
      return reader.text.slice(start, reader.position);
    },
    convert(word) {
      const seconds = /^<t:(-?\d{1,12})(?::[tTdDfFsSR])?>$/.exec(word)?.[1];
      if (seconds) return new Date(Number(seconds) * 1000);
      if (word.length > 100) return MISMATCH;
      const day = new RegExp(String.raw`^${DAY}(?=,?\s)`, "i").exec(word)?.[1];
      return (
        readTime(withOffset(word)) ??
        (day && readTime(day) ? new Mismatch({ reason: phrase("reason.unclear-time"), final: true }) : MISMATCH)
      );
    },
  };
}
