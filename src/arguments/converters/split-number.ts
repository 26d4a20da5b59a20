import type { NextArgument } from "../converter.ts";
import type { Reader } from "../reader.ts";

const SCALE = "(?:hundred|thousand|grand|[mbt]r?illion|dozen)s?";
/** Words that change the number before them, as in "2 million". */
const MODIFIER = String.raw`\s+(?:${SCALE}|and\s+a\s+half|[13]/[234]|[¼½¾])`;
/**
 * Groups of digits that can only be thousands: a group after a narrow space, or a series of groups whose last is 000.
 */
const SURE_GROUP = String.raw`(?:[\u2009\u202F]\d{3}|(?:\s\d{3}){0,4}\s000)`;
const SURELY_SPLIT = splitNumber(SURE_GROUP, MODIFIER);
/**
 * The pattern of a number in several words, keyed by what reads the text after the number. The less a later argument
 * could want those words, the more of them count as part of the number. The default is `SURELY_SPLIT`.
 */
const SPLIT_NUMBER: Partial<Record<NextArgument, RegExp>> = {
  // "5 365 days" may be a number and a text, so here a group of three digits is part of the number only if it begins or
  // ends with 0, or is part of a `SURE_GROUP`.
  text: splitNumber(String.raw`(?:${SURE_GROUP}|[ \u00A0](?:0\d\d|\d\d0))`, MODIFIER),
  nothing: splitNumber(String.raw`\s\d{3}`, String.raw`(?:${MODIFIER}|\s+(?:[kmb]|mil|bn))`),
};

function splitNumber(group: string, modifier: string): RegExp {
  return new RegExp(
    String.raw`[+−-]?(?:\d{1,3}(?:${group}){1,5}(?:[.,]\d+)?|[\d.]{1,20}${modifier})(?=[.,!]?(?!\S))`,
    "iy",
  );
}

/** Reads a number that is written in several words, such as `1 000`, so that it is refused and not cut short to 1. */
export function readSplit(reader: Reader, next: NextArgument): string | undefined {
  return reader.match(SPLIT_NUMBER[next] ?? SURELY_SPLIT);
}
