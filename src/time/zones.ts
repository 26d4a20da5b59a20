// The list of time zones, and their clocks. A **wall time** is what a zone's clocks show, as if that were a time in UTC.
import { cityOf, findZone, formatIn, keyOf } from "../arguments/index.ts";

const DAY = 86_400_000;
/** The runtime lists these only under their former names. */
const RENAMED = ["Europe/Kyiv", "Asia/Kolkata", "Asia/Kathmandu", "Asia/Ho_Chi_Minh", "Asia/Yangon", "America/Nuuk"];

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
