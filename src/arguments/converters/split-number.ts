import type { Next } from "../converter.ts";
import type { Reader } from "../reader.ts";

const SCALE = "(?:hundred|thousand|grand|[mbt]r?illion|dozen)s?";
/** Any of these after a number changes it. */
const MODIFIER = String.raw`\s+(?:${SCALE}|and\s+a\s+half|[13]/[234]|[¼½¾])`;
/** Thousands that can be nothing else: after a narrow space, or all zeros. */
const SURE_GROUP = String.raw`(?:[\u2009\u202F]\d{3}|(?:\s\d{3}){0,4}\s000)`;
const SURELY_SPLIT = splitNumber(SURE_GROUP, MODIFIER);
/** What may be the rest of a number depends on what else could take it. */
const SPLIT_NUMBER: Partial<Record<Next, RegExp>> = {
  // "5 365 days" may be a number and a text. A round group is more likely to be part of the number.
  text: splitNumber(String.raw`(?:${SURE_GROUP}|[ \u00A0](?:0\d\d|\d\d0))`, MODIFIER),
  nothing: splitNumber(String.raw`\s\d{3}`, String.raw`(?:${MODIFIER}|\s+(?:[kmb]|mil|bn))`),
};

function splitNumber(group: string, modifier: string): RegExp {
  return new RegExp(
    String.raw`[+−-]?(?:\d{1,3}(?:${group}){1,5}(?:[.,]\d+)?|[\d.]{1,20}${modifier})(?=[.,!]?(?!\S))`,
    "iy",
  );
}

/** Reads a number that is written in several words, so that it can be refused and is not cut short. */
export function readSplit(reader: Reader, next: Next): string | undefined {
  return reader.match(SPLIT_NUMBER[next] ?? SURELY_SPLIT);
}
