import { describe, expect, test } from "vitest";
import { nextAfter, toTiming } from "../../src/tasks/schedule.ts";

const [MINUTE, DAY] = [60_000, 86_400_000];
const [START, END] = [Date.UTC(2027, 0, 1), Date.UTC(2028, 0, 1)];
const WEEKDAYS = ["sun", "mon", "tue", "wed", "thu", "fri", "sat"];

/** Each zone's rule for 2027, written out: its offsets in minutes, and the two moments at which they change. */
const ZONES = {
  "America/New_York": [-300, -240, "2027-03-14T07:00Z", "2027-11-07T06:00Z"],
  "Europe/Berlin": [60, 120, "2027-03-28T01:00Z", "2027-10-31T01:00Z"],
  "Asia/Tokyo": [540, 540, "2027-03-01T00:00Z", "2027-10-01T00:00Z"],
  "Australia/Lord_Howe": [660, 630, "2027-04-03T15:00Z", "2027-10-02T15:30Z"],
};

/** A repeated time counts the first time round, and a skipped one at the moment of the change. */
function expected([outer, inner, from, to], at, days = WEEKDAYS) {
  const offsetAt = (time) => (time >= Date.parse(from) && time < Date.parse(to) ? inner : outer) * MINUTE;
  const [hour, minute] = at.split(":").map(Number);
  const times = [];
  for (let day = START - DAY; day <= END + DAY; day += DAY) {
    if (!days.includes(WEEKDAYS[new Date(day).getUTCDay()])) continue;
    const wall = day + (hour * 60 + minute) * MINUTE;
    const real = [outer, inner]
      .map((offset) => wall - offset * MINUTE)
      .filter((time) => time + offsetAt(time) === wall);
    times.push(real.length > 0 ? Math.min(...real) : Date.parse(inner > outer ? from : to));
  }
  return times.filter((time) => time > START && time < END);
}

/** Runs that start `late` after their time. */
function simulate(schedule, late) {
  const timing = toTiming(schedule, "test");
  const times = [];
  for (let time = nextAfter(timing, START); time < END; time = nextAfter(timing, time + late)) times.push(time);
  return times;
}

describe.each(Object.entries(ZONES))("a year in %s", (timezone, rule) => {
  test.each(["01:45", "02:15"])("daily at %s", (at) => {
    expect(simulate({ at, timezone }, 0)).toEqual(expected(rule, at));
  });

  test.each(["00:00", "01:45", "02:15", "09:00"])("on Sundays and Wednesdays at %s, with late runs", (at) => {
    for (const late of [20 * MINUTE, 50 * MINUTE])
      expect(simulate({ at, days: ["sun", "wed"], timezone }, late)).toEqual(expected(rule, at, ["sun", "wed"]));
  });

  test("weekly by cron", () => {
    expect(simulate({ cron: "30 2 * * 0", timezone }, 1)).toEqual(expected(rule, "02:30", ["sun"]));
  });
});

test.each([
  [{}, "just one of"],
  [{ every: "1h", at: "09:00" }, "just one of"],
  [{ at: "25:00" }, "like 09:00"],
  [{ at: "09:00", days: ["monday"] }, "sun, mon"],
  [{ at: "09:00", timezone: "Berlin" }, "IANA"],
  [{ cron: "0 0 30 2 *" }, "never comes"],
  [{ cron: "every day" }, "0 9 * * 1-5"],
])("the schedule %j is refused", (schedule, fix) => {
  expect(() => toTiming(schedule, "test")).toThrow(fix);
});
