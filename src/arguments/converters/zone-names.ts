// Finds a time zone by its name or its city.

const REGIONS = ["Europe", "Asia", "America", "Africa", "Australia", "Pacific", "Atlantic"];

export const keyOf = (name: string): string =>
  name
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .trim()
    .toLowerCase()
    .replace(/[\s_-]+/g, "_");
export const cityOf = (zone: string): string => keyOf(zone.slice(zone.lastIndexOf("/") + 1));
const capitalised = (key: string): string =>
  key.replace(/(?<![A-Za-z])[a-z]/g, (letter) => letter.toUpperCase()).replace(/^Us\//, "US/");

export const formatIn = (timeZone: string): Intl.DateTimeFormat =>
  new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" });

export function isZone(name: string): boolean {
  try {
    return Boolean(formatIn(name));
  } catch {
    return false;
  }
}

/** Returns the IANA name of a zone that is typed as such a name or as its city, in upper or lower case. */
export function findZone(typed: string): string | undefined {
  const key = keyOf(typed);
  if (/^(?:etc\/)?(?:utc|gmt)$/.test(key)) return "UTC";
  if (!/^[a-z_/]{3,40}$/.test(key)) return undefined;
  const listed = Intl.supportedValuesOf("timeZone").find((zone) => keyOf(zone) === key || cityOf(zone) === key);
  // The runtime lists some zones, such as Kyiv and Kolkata, only under their former names.
  const unlisted = key.includes("/") ? [key] : REGIONS.map((region) => `${region}/${key}`);
  return listed ?? unlisted.map(capitalised).find(isZone);
}

export function isCountry(name: string): boolean {
  const names = new Intl.DisplayNames("en", { type: "region" });
  const letters = [..."ABCDEFGHIJKLMNOPQRSTUVWXYZ"];
  const isNamed = (code: string): boolean => names.of(code) === name;
  return (
    /^(?:UK|USA?|EU)$/.test(name) ||
    (/^[A-Z][a-z]/.test(name) && letters.some((a) => letters.some((b) => isNamed(a + b))))
  );
}
