// Finds the words at the start of a text that express a time. This file knows neither the current time nor the user's
// zone.
import { casual, type ParsedResult } from "chrono-node/en";
import { duration, Reader, readZone } from "../arguments/index.ts";

/** The words at the start of a text that express a time. */
export interface Wording {
  /** The kind of wording: Discord's `<t:…>`, a duration such as "in 2 hours", or a date or a time of day. */
  is: "stamp" | "duration" | "calendar";
  words: string;
  /** The name after `words` that may be a time zone's, if there is one. It is empty for "my time" or "local time". */
  zone?: string | undefined;
  /** Whether the words after `words` seem to belong to the time but cannot be parsed. The time is then refused. */
  isUnclear?: boolean;
  /** The number of characters that belong to the time, including its zone and any unclear words. */
  length: number;
}

/** The maximum number of words at the start of a text that are tried as a date or a time. Each costs another parse. */
const MAX_WORDS = 10;
const STAMP = /^<t:\d{1,12}(?::[tTdDfFsSR])?>(?!\S)/;
/**
 * Stands in for today when the only question is which words express a time, since the date hardly affects that. It is
 * in a leap year, so 29 February parses.
 */
const SOME_DAY = new Date(2028, 0, 1);
/**
 * Matches a trailing duration without "in", which does not count as part of a time. In "5pm a day off", "a day" starts
 * the next argument.
 */
const BARE_DAYS = /(?<!\bin)\s(?:an?|\d+)\s*(?:[dw]|(?:day|week|month|year)s?)$/i;
const HOURS = "one|two|three|four|five|six|seven|eight|nine|ten|eleven|twelve";
const WEEKDAY = "(?:mon|tues|wednes|thurs|fri|satur|sun)day";
const following = (...forms: string[]): RegExp => new RegExp(` +(?:${forms.join("|")})[,.:]?(?!\\S)`, "iy");
/**
 * Matches words which, after a date without a time, were meant as more of the date or as its time, such as "half past".
 * If the parser has left them over, the time is refused as unclear.
 */
const MORE_OF_DAY = following(
  String.raw`(?:at|by|@|around|about)\s*\d\S*`,
  String.raw`\d\d?(?:(?:[:.h-]|[ap]m|st|nd|rd|th)\S*)?`,
  String.raw`(?:at\s+)?(?:half|quarter)\s+(?:past|to)`,
  String.raw`at\s+(?:${HOURS})|the\s+\d\d?(?:st|nd|rd|th)|(?:on\s+)?${WEEKDAY}`,
);
/**
 * Matches the end of a range of times, which makes the time before it unclear. In "5:30 - 6:30pm", the "pm" applies to
 * both times, so "5:30" alone would be misread.
 */
const END_OF_RANGE = following(String.raw`(?:-|–|to)\s*\d[\d:.]*\s*[ap]m`);
/**
 * Matches words such as "from friday", which make a duration count from a day other than today. Such a duration is
 * refused as unclear.
 */
const FROM_A_DAY = following(String.raw`(?:from|after|on)\s+(?:(?:next|this)\s+)?(?:${WEEKDAY}|tomorrow)`);
/** Rewrites common spellings that chrono does not know into spellings that it knows. */
const plainly = (words: string): string =>
  words
    .replace(/(\d) ?([ap])\.m\b\.?/gi, "$1$2m")
    .replace(/(\d) in the evening/gi, "$1pm")
    .replace(/ (?:@ ?|by )(?=\d)/gi, " at ");

/**
 * Parses `words` with the date parser chrono, relative to `today`. Returns `undefined` unless all of them are read as a
 * single time. Chrono treats `today` as a local time, and is told nothing about zones.
 */
export function parse(words: string, today: Date = SOME_DAY): ParsedResult | undefined {
  const [result] = casual.parse(plainly(words), today, { forwardDate: true });
  return result?.text === plainly(words) && !result.end ? result : undefined;
}

export const hasTag = (result: ParsedResult, pattern: RegExp): boolean =>
  [...result.tags()].some((tag) => pattern.test(tag));

/**
 * Whether all the words express a date or a time of day. It is false for a bare month, and for words that include a
 * time zone, unless they are an ISO timestamp, because the caller reads the zone separately.
 */
function isOnCalendar(words: string): boolean {
  const result = parse(words);
  if (!result || hasTag(result, /relativeDateAndTime/)) return false;
  if (hasTag(result, /relativeDate/)) return !BARE_DAYS.test(words);
  const { start } = result;
  const isOnlyMonth = start.isCertain("month") && !start.isCertain("day");
  return !isOnlyMonth && (!start.isCertain("timezoneOffset") || hasTag(result, /ISOFormat|\/now$/));
}

/**
 * Finds the longest date or time at the start of the text. Chrono would consume too much of the whole text, such as a
 * range or a word that looks like a zone. So it is given one more word at a time.
 */
function calendarWording(text: string): Wording | undefined {
  const reader = new Reader(text);
  let found: Wording | undefined;
  for (let count = 0; count < MAX_WORDS && reader.match(/[^\S\n]*\S{1,40}(?!\S)/y); count++) {
    const end = reader.position;
    const words = text.slice(0, end).replace(/[,.:;!]$/, "");
    const zone = readZone(reader);
    if (isOnCalendar(words)) found = { is: "calendar", words, zone, length: reader.position };
    // The search ends at a time zone, but `withRest` adds any words of the time after it, as in "8pm UTC tomorrow".
    if (zone !== undefined) return withRest(found, text, end);
  }
  return found && checkLeftovers(found, text);
}

/**
 * Returns `found`, extended by any words of the time that follow its zone, as "tomorrow" does in "8pm UTC tomorrow".
 * The zone begins at the index `zoneAt` of `text`.
 */
function withRest(found: Wording | undefined, text: string, zoneAt: number): Wording | undefined {
  if (found?.zone === undefined) return found && checkLeftovers(found, text);
  const longer = calendarWording(text.slice(0, zoneAt) + text.slice(found.length));
  if (!longer || longer.zone !== undefined || longer.length <= zoneAt) return found;
  return { ...longer, zone: found.zone, length: longer.length + found.length - zoneAt };
}

/**
 * Returns `found`, marked as unclear if the next words of `text` seem to belong to the time, so that the time is
 * refused instead of silently misread.
 */
function checkLeftovers(found: Wording, text: string): Wording {
  const reader = Object.assign(new Reader(text), { position: found.length });
  const start = parse(found.words)?.start;
  const moreOfCalendar = start?.isCertain("hour") ? END_OF_RANGE : MORE_OF_DAY;
  const more = found.is === "duration" ? FROM_A_DAY : moreOfCalendar;
  const isUnclear = !start?.isCertain("meridiem") && reader.match(more) !== undefined;
  return { ...found, isUnclear, length: reader.position };
}

export function wordingOf(text: string): Wording | undefined {
  const stamp = STAMP.exec(text)?.[0];
  if (stamp) return { is: "stamp", words: stamp, length: stamp.length };
  const span = duration().read?.(new Reader(text), "text");
  const calendar = calendarWording(text);
  // Text that parses both ways is a duration, unless the calendar reading is longer and adds a time of day, as in "in 2
  // days at 5pm" but not in "in 2 days 3 weeks late".
  const result = calendar && parse(calendar.words);
  const isMore = span && result && calendar.words.length > span.length && hasTag(result, /Time(?:Expression)?Parser/);
  return span && !isMore ? checkLeftovers({ is: "duration", words: span, length: span.length }, text) : calendar;
}
