// Reads the words after a time that may name a time zone. Such words count as part of the time, even if the zone is
// then refused, so that they never reach the next argument.
import type { Reader } from "../reader.ts";
import { findZone, isCountry } from "./zone-names.ts";

const OFFSET = String.raw`[+−-]\d\d?(?::?\d\d)?`;
const FIXED = String.raw`Z|(?:UTC|GMT)(?:\s?${OFFSET})?|[+−-]\d\d?:\d\d|[+−-][01]\d[034][05]`;
const REGIONS = "Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US|Canada";
/**
 * A pattern for the abbreviations of zones. Many stand for several zones, and people say EST in summer too, so they are
 * recognised only to be refused.
 */
const ABBREVIATIONS =
  "[ecmp][sd]?t|[cem]es?[tz]|[abghijkn][sd]t|a[ecwk][sd]t|nz[sd]t|sast|msk|wib|(?:sg|br|hk|ph|pk|ic|my|tr|np|cl|uy)t";
const SPELLED_OUT = String.raw`(?:eastern|central|mountain|pacific|atlantic)(?:\s+european)?(?:\s+(?:standard|daylight|summer))?(?:\s+time)?`;
/** A pattern for the abbreviations of zones that are English words too, and so count only in capitals. */
const IN_CAPITALS = "WES?T|[CEW]AT|ART|COT|PET";

/** Matches the cities in zones' names that are also English words, as in "wake time", and so are not read as zones. */
const NO_CITY = /^(?:wake|christmas|easter|midway|reunion|cent(?:er|ral)|troll)$/i;

/**
 * Makes a pattern for a zone's name after a time. It captures the name and consumes the punctuation around it, so that
 * none reaches the next argument.
 */
const afterTime = (name: string, flags: string): RegExp =>
  new RegExp(String.raw`,?\s*(?<![\p{L}])[(\[]?(${name})[)\]]?[,.:;!]?(?!\S)`, `uy${flags}`);

const PATTERNS = [
  afterTime(String.raw`${FIXED}|(?:${REGIONS})/[\w/+-]+|${ABBREVIATIONS}|${SPELLED_OUT}`, "i"),
  afterTime(IN_CAPITALS, ""),
];

/** Reads a word that may name a zone, and returns it without its punctuation. */
function readZoneWord(reader: Reader): string | undefined {
  for (const pattern of PATTERNS) {
    pattern.lastIndex = reader.position;
    const name = pattern.exec(reader.text)?.[1];
    if (name === undefined) continue;
    reader.position = pattern.lastIndex;
    return name;
  }
  return undefined;
}

/**
 * Reads a zone, such as "UTC+2", "Berlin time" or "in Berlin", and returns its name. For "my time" or "local time" it
 * returns `""`. If no zone follows, it returns `undefined` and consumes nothing.
 */
export function readZone(reader: Reader): string | undefined {
  const start = reader.position;
  const city = reader
    .match(/,?\s+(?:\S+ ){1,3}?time[)\]]?[,.:]?(?!\S)/iy)
    ?.replace(/^,?\s+[([]?|time\W*$/gi, "")
    .trim();
  if (city && /^(?:my|local)$/i.test(city)) return "";
  if (city && !NO_CITY.test(city) && (findZone(city) || isCountry(city))) return city;
  for (const pattern of [/ +in \p{L}+ \p{L}+/uy, / +in \p{L}+/uy]) {
    reader.position = start;
    const town = reader.match(pattern)?.trim().slice("in ".length);
    if (town && !NO_CITY.test(town) && findZone(town) && reader.match(/[,.:]?(?!\S)/y) !== undefined) return town;
  }
  reader.position = start;
  return readZoneWord(reader);
}

/**
 * Returns the offset that a word such as "UTC+2" spells out, in the form `+02:00`, or `undefined` for any other word.
 */
export function offsetIn(zoneWord: string): string | undefined {
  const match = /^(?:Z|UTC|GMT)?\s?(?:([+−-])(\d\d?):?(\d\d)?)?$/i.exec(zoneWord);
  const [, sign = "+", hours = "", minutes = "00"] = match ?? [];
  if (!match || Number(hours) > 14 || Number(minutes) > 59) return undefined;
  return `${sign === "+" ? "+" : "-"}${hours.padStart(2, "0")}:${minutes}`;
}
