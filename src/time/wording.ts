// Finds the words at the start of a text that give a time. It knows neither the present time nor the user's zone.
import { casual, type ParsedResult } from "chrono-node/en";
import { duration, Reader, readZone } from "../arguments/index.ts";

/** How a text begins. */
export interface Wording {
  /** Discord's `<t:…>`, a length of time such as "in 2 hours", or a day and a time of day. */
  is: "stamp" | "duration" | "calendar";
  words: string;
  /** The word after those, if it may name a zone. */
  zone?: string | undefined;
  /** More of a time follows, which cannot be read. */
  isUnclear?: boolean;
  /** The length of all that belongs to the time. */
  length: number;
}

const MAX_WORDS = 10;
const STAMP = /^<t:\d{1,12}(?::[tTdDfFsSR])?>(?!\S)/;
/** Which words give a time hardly depends on the day, as long as its year has a 29 February. */
const SOME_DAY = new Date(2028, 0, 1);
/** The "a day" of "5pm a day off" is the start of the text. */
const BARE_DAYS = /(?<!\bin)\s(?:an?|\d+)\s*(?:[dw]|(?:day|week|month|year)s?)$/i;
const HOURS = "one|two|three|four|five|six|seven|eight|nine|ten|eleven|twelve";
const WEEKDAY = "(?:mon|tues|wednes|thurs|fri|satur|sun)day";
const following = (...forms: string[]): RegExp => new RegExp(` +(?:${forms.join("|")})[,.:]?(?!\\S)`, "iy");
/** After a day without a time, this was meant as more of the day, or as its time. */
const MORE_OF_DAY = following(
  String.raw`(?:at|by|@|around|about)\s*\d\S*`,
  String.raw`\d\d?(?:(?:[:.h-]|[ap]m|st|nd|rd|th)\S*)?`,
  String.raw`(?:at\s+)?(?:half|quarter)\s+(?:past|to)`,
  String.raw`at\s+(?:${HOURS})|the\s+\d\d?(?:st|nd|rd|th)|(?:on\s+)?${WEEKDAY}`,
);
/** The "pm" of "5:30 - 6:30pm" is meant for both. */
const END_OF_RANGE = following(String.raw`(?:-|–|to)\s*\d[\d:.]*\s*[ap]m`);
/** This makes a length of time count from another day than today. */
const FROM_A_DAY = following(String.raw`(?:from|after|on)\s+(?:(?:next|this)\s+)?(?:${WEEKDAY}|tomorrow)`);
/** Rewrites what people often type, and chrono does not know. */
const plainly = (words: string): string =>
  words
    .replace(/(\d) ?([ap])\.m\b\.?/gi, "$1$2m")
    .replace(/(\d) in the evening/gi, "$1pm")
    .replace(/ (?:@ ?|by )(?=\d)/gi, " at ");

/** What chrono makes of these words, if it takes them all. It sees `today` as a local time, and knows nothing of zones. */
export function parse(words: string, today: Date = SOME_DAY): ParsedResult | undefined {
  const [result] = casual.parse(plainly(words), today, { forwardDate: true });
  return result?.text === plainly(words) && !result.end ? result : undefined;
}

export const hasTag = (result: ParsedResult, pattern: RegExp): boolean =>
  [...result.tags()].some((tag) => pattern.test(tag));

/** Whether the words give a day or a time of day, with no zone that chrono has taken for itself. */
function isOnCalendar(words: string): boolean {
  const result = parse(words);
  if (!result || hasTag(result, /relativeDateAndTime/)) return false;
  if (hasTag(result, /relativeDate/)) return !BARE_DAYS.test(words);
  const { start } = result;
  const isOnlyMonth = start.isCertain("month") && !start.isCertain("day");
  return !isOnlyMonth && (!start.isCertain("timezoneOffset") || hasTag(result, /ISOFormat|\/now$/));
}

/** Chrono takes more than the time if it can, such as a range or a word like a zone. So it is shown ever more words. */
function calendarWording(text: string): Wording | undefined {
  const reader = new Reader(text);
  let found: Wording | undefined;
  for (let count = 0; count < MAX_WORDS && reader.match(/[^\S\n]*\S{1,40}(?!\S)/y); count++) {
    const end = reader.position;
    const words = text.slice(0, end).replace(/[,.:;!]$/, "");
    const zone = readZone(reader);
    if (isOnCalendar(words)) found = { is: "calendar", words, zone, length: reader.position };
    // "8pm UTC tomorrow" goes on after its zone.
    if (zone !== undefined) return withRest(found, text, end);
  }
  return found && withoutLeftovers(found, text);
}

/** Takes in the words of the time that come after its zone, which begins at `zoneAt`. */
function withRest(found: Wording | undefined, text: string, zoneAt: number): Wording | undefined {
  if (found?.zone === undefined) return found && withoutLeftovers(found, text);
  const longer = calendarWording(text.slice(0, zoneAt) + text.slice(found.length));
  if (!longer || longer.zone !== undefined || longer.length <= zoneAt) return found;
  return { ...longer, zone: found.zone, length: longer.length + found.length - zoneAt };
}

function withoutLeftovers(found: Wording, text: string): Wording {
  const reader = Object.assign(new Reader(text), { position: found.length });
  const start = parse(found.words)?.start;
  const more = found.is === "duration" ? FROM_A_DAY : start?.isCertain("hour") ? END_OF_RANGE : MORE_OF_DAY;
  const isUnclear = !start?.isCertain("meridiem") && reader.match(more) !== undefined;
  return { ...found, isUnclear, length: reader.position };
}

export function wordingOf(text: string): Wording | undefined {
  const stamp = STAMP.exec(text)?.[0];
  if (stamp) return { is: "stamp", words: stamp, length: stamp.length };
  const span = duration().read?.(new Reader(text), "text");
  const calendar = calendarWording(text);
  // "in 2 days at 5pm" is more than its length of time, but "in 2 days 3 weeks late" is not.
  const result = calendar && parse(calendar.words);
  const isMore = span && result && calendar.words.length > span.length && hasTag(result, /Time(?:Expression)?Parser/);
  return span && !isMore ? withoutLeftovers({ is: "duration", words: span, length: span.length }, text) : calendar;
}
