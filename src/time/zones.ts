// The names of time zones, and their clocks. A **wall time** is what a zone's clocks show, as if that were a time in UTC.

const DAY = 86_400_000;
const REGIONS = ["Europe", "Asia", "America", "Africa", "Australia", "Pacific", "Atlantic"];
/** The runtime lists these only under their former names. */
const RENAMED = ["Europe/Kyiv", "Asia/Kolkata", "Asia/Kathmandu", "Asia/Ho_Chi_Minh", "Asia/Yangon", "America/Nuuk"];

const keyOf = (name: string): string =>
  name
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .trim()
    .toLowerCase()
    .replace(/[\s_-]+/g, "_");
const cityOf = (zone: string): string => keyOf(zone.slice(zone.lastIndexOf("/") + 1));
const capitalised = (key: string): string =>
  key.replace(/(?<![A-Za-z])[a-z]/g, (letter) => letter.toUpperCase()).replace(/^Us\//, "US/");

const formatIn = (timeZone: string): Intl.DateTimeFormat =>
  new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" });

export function isZone(name: string): boolean {
  try {
    return Boolean(formatIn(name));
  } catch {
    return false;
  }
}

/** The IANA name of the zone that is typed as such a name, or as its city, in any case. */
export function findZone(typed: string): string | undefined {
  const key = keyOf(typed);
  if (/^(?:etc\/)?(?:utc|gmt)$/.test(key)) return "UTC";
  if (!/^[a-z_/]{3,40}$/.test(key)) return undefined;
  const listed = Intl.supportedValuesOf("timeZone").find((zone) => keyOf(zone) === key || cityOf(zone) === key);
  // The runtime lists some zones only under their former names, as it does Kyiv and Kolkata.
  const unlisted = key.includes("/") ? [key] : REGIONS.map((region) => `${region}/${key}`);
  return listed ?? unlisted.map(capitalised).find(isZone);
}

/** The zones whose names contain what is typed, beginning with the one that it names. */
export function zonesLike(typed: string): string[] {
  const [key, named] = [keyOf(typed), findZone(typed)];
  const like = ["UTC", ...RENAMED, ...Intl.supportedValuesOf("timeZone")].filter((zone) => keyOf(zone).includes(key));
  const startsSo = (zone: string): boolean => cityOf(zone).startsWith(key);
  return [...new Set([...(named ? [named] : []), ...like.filter(startsSo), ...like])];
}

/** By how many milliseconds a zone's clocks are ahead of UTC at that time. */
function offsetAt(time: number, zone: string): number {
  const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d\d):(\d\d)/.exec(formatIn(zone).format(time)) ?? [];
  return (sign === "-" ? -60_000 : 60_000) * (60 * Number(hours) + Number(minutes));
}

export const toWallTime = (time: number, zone: string): number => time + offsetAt(time, zone);

/** Of a wall time that comes twice, this gives the first. One that the clocks skip counts by the offset before the change. */
export function fromWallTime(wallTime: number, zone: string): number {
  const earlier = wallTime - offsetAt(wallTime - DAY, zone);
  const later = wallTime - offsetAt(wallTime + DAY, zone);
  return [earlier, later].find((time) => toWallTime(time, zone) === wallTime) ?? earlier;
}
