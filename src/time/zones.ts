// Lists time zones, and converts between instants and wall times. A **wall time** is the time that a zone's clocks
// show, encoded as if it were a time in UTC.
import { cityOf, findZone, formatIn, keyOf } from "../arguments/index.ts";

const DAY = 86_400_000;
/**
 * Current names of time zones, which are added to the suggestions because the runtime lists only their former names.
 */
const RENAMED = ["Europe/Kyiv", "Asia/Kolkata", "Asia/Kathmandu", "Asia/Ho_Chi_Minh", "Asia/Yangon", "America/Nuuk"];

/**
 * Returns the time zones whose names contain `typed`. The zone that `typed` names comes first, then the zones whose
 * city starts with `typed`.
 */
export function zonesLike(typed: string): string[] {
  const [key, named] = [keyOf(typed), findZone(typed)];
  const like = ["UTC", ...RENAMED, ...Intl.supportedValuesOf("timeZone")].filter((zone) => keyOf(zone).includes(key));
  const startsSo = (zone: string): boolean => cityOf(zone).startsWith(key);
  return [...new Set([...(named ? [named] : []), ...like.filter(startsSo), ...like])];
}

/** Returns the number of milliseconds by which a zone's clocks are ahead of UTC at `time`. */
function offsetAt(time: number, zone: string): number {
  const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d\d):(\d\d)/.exec(formatIn(zone).format(time)) ?? [];
  return (sign === "-" ? -60_000 : 60_000) * (60 * Number(hours) + Number(minutes));
}

export const toWallTime = (time: number, zone: string): number => time + offsetAt(time, zone);

/**
 * Converts a wall time to an instant. If a change of the clocks repeats the wall time, this returns the first instant.
 * If the change skips the wall time, this uses the offset from before the change.
 */
export function fromWallTime(wallTime: number, zone: string): number {
  const earlier = wallTime - offsetAt(wallTime - DAY, zone);
  const later = wallTime - offsetAt(wallTime + DAY, zone);
  return [earlier, later].find((time) => toWallTime(time, zone) === wallTime) ?? earlier;
}
