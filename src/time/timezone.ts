import { declareArg, findZone, MISMATCH, type Reader, type WordArg } from "../arguments/index.ts";
import { phrase } from "../text/index.ts";
import { zonesLike } from "./zones.ts";

/** Discord accepts at most this many autocomplete suggestions. */
const MAX_SUGGESTIONS = 25;

/**
 * Consumes and returns the longest run of up to four words that names a time zone, as "Ho Chi Minh" does. If there is
 * none, it consumes nothing and returns `undefined`.
 */
function readZoneName(reader: Reader): string | undefined {
  const start = reader.position;
  for (let words = 4; words > 0; words--) {
    const name = reader.match(new RegExp(String.raw`\s*\S+(?: \S+){${words - 1}}`, "y"));
    if (name && findZone(name)) return name;
    reader.position = start;
  }
  return undefined;
}

/**
 * An argument that accepts a time zone's IANA name or its city, and returns the IANA name. For example, "berlin"
 * becomes `"Europe/Berlin"`. In a slash command, the option has autocomplete.
 *
 * ```ts
 * const zones = store("zones", { per: "user", initial: "UTC" });
 * command({ name: "timezone", args: { zone: timezone() }, run: (ctx, { zone }) => zones.set(ctx, zone) });
 * ```
 */
export function timezone(): WordArg<string> {
  return declareArg(
    { expected: phrase("expected.timezone"), read: readZoneName, convert: (word) => findZone(word) ?? MISMATCH },
    { autocomplete: (_ctx, typed) => zonesLike(typed).slice(0, MAX_SUGGESTIONS) },
  );
}
