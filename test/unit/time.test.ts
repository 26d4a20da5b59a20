import { arg } from "edgecog";
import { timezone, when } from "edgecog/time";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { toParams } from "../../src/arguments/index.ts";
import { parseArguments } from "../../src/arguments/parse.ts";
import { fromWallTime, toWallTime } from "../../src/time/zones.ts";

/** It is Friday, 15:30 in Berlin. On Sunday at 02:00, Berlin's clocks go forward. */
const NOW = Date.parse("2031-03-28T14:30Z");

function read(first, text, now = NOW) {
  const params = toParams("test", { first, text: arg.string().rest().optional("") });
  return parseArguments({ params, strict: false }, text, { ctx: {}, link: { now: () => now } });
}

const inBerlin = when({ timezone: async () => "Europe/Berlin" });

test.for([
  ["tomorrow 8pm feed the cat", "03-29T19:00", "feed the cat"],
  ["sunday 8pm, feed\n  the cat", "03-30T18:00", "feed\n  the cat"],
  ["Friday at noon lunch", "04-04T10:00", "lunch"],
  ["friday 17:00", "03-28T16:00", ""],
  ["7:30 p.m. x", "03-28T18:30", "x"],
  ["tomorrow 7:30 P.M x", "03-29T18:30", "x"],
  ["5 p.m. x", "03-28T16:00", "x"],
  ["tomorrow at 7:30 in the evening x", "03-29T18:30", "x"],
  ["7 in the evening x", "03-28T18:00", "x"],
  ["tomorrow @ 5pm x", "03-29T16:00", "x"],
  ["tomorrow by 5pm x", "03-29T16:00", "x"],
  ["tonight at 12 x", "03-28T23:00", "x"],
  ["tonight 12:30 x", "03-28T23:30", "x"],
  ["tonight at 1 x", "03-29T00:00", "x"],
  ["tonight at 5pm x", "03-28T16:00", "x"],
  ["tomorrow night at 11 x", "03-29T22:00", "x"],
  ["13.04.2031 9am x", "04-13T07:00", "x"],
  ["tomorrow 8pm in Tokyo x", "03-29T11:00", "x"],
  ["8pm in Room 5", "03-28T19:00", "in Room 5"],
  ["8pm wake time", "03-28T19:00", "wake time"],
  ["8pm Christmas time", "03-28T19:00", "Christmas time"],
  ["9am stretch", "03-29T08:00", "stretch"],
  ["8:30 run", "03-29T07:30", "run"],
  ["tonight at 8 film", "03-28T19:00", "film"],
  ["tonight at midnight bed", "03-28T23:00", "bed"],
  ["midnight bed", "03-28T23:00", "bed"],
  ["3 June 9am", "06-03T07:00", ""],
  ["13/4 9am x", "04-13T07:00", "x"],
  ["2031-06-05 09:00 x", "06-05T07:00", "x"],
  ["2031-06-05T09:00-04:00 x", "06-05T13:00", "x"],
  ["in 2 hours 5 things", "03-28T16:30", "5 things"],
  ["in 48 hours x", "03-30T14:30", "x"],
  ["in 2 days x", "03-30T13:30", "x"],
  ["3d stretch", "03-31T13:30", "stretch"],
  ["in 2 days at 5pm x", "03-30T15:00", "x"],
  ["next week x", "04-04T13:30", "x"],
  ["in 10m 3d printer", "03-28T14:40", "3d printer"],
  ["1h 30m oven", "03-28T16:00", "oven"],
  ["sunday 2:30am skipped", "03-30T01:30", "skipped"],
  ["<t:1940000000:R> x", "06-23T16:53", "x"],
  ["tomorrow 8pm UTC x", "03-29T20:00", "x"],
  ["tomorrow 8pm (utc+5:30), x", "03-29T14:30", "x"],
  ["in 2 days at 5pm UTC x", "03-30T17:00", "x"],
  ["8pm UTC tomorrow x", "03-29T20:00", "x"],
  ["tomorrow 8pm america/new_york x", "03-30T00:00", "x"],
  ["tomorrow 8pm New York time x", "03-30T00:00", "x"],
  ["tomorrow 8pm my time x", "03-29T19:00", "x"],
  ["8pm tomorrow buy friday tickets", "03-29T19:00", "buy friday tickets"],
  ["8pm to 9pm is the show", "03-28T19:00", "to 9pm is the show"],
  ["8pm - 2 apples", "03-28T19:00", "- 2 apples"],
  ["5pm a day off", "03-28T16:00", "a day off"],
  ["8pm eat, get cat food", "03-28T19:00", "eat, get cat food"],
  ["8pm tea time", "03-28T19:00", "tea time"],
  ["8am wake up", "03-29T07:00", "wake up"],
  ["tomorrow\n8pm is the show", "03-29T14:30", "8pm is the show"],
  ['"tomorrow 8pm" PT session', "03-29T19:00", "PT session"],
])("%j in Berlin is %s UTC", async ([typed, time, text]) => {
  const values = await read(inBerlin, typed);
  expect([values.first.toISOString().slice(5, 16), values.text]).toEqual([time, text]);
});

test.for([
  ["call mum tomorrow 8pm", "should be a time"],
  ["march forward", "should be a time"],
  ["feb 30 x", "should be a time"],
  ...[
    "at 8 x",
    "today x",
    "tomorrow at 8 x",
    "tomorrow 8 x",
    "tomorrow 25:00 x",
    "tomorrow 8h x",
    "3/4 9am x",
    "friday midnight",
    "tomorrow night at 1",
    "saturday night at 2am",
    "tomorrow 5:30 - 6:30pm",
    "03.05.2031 x",
    "next week on friday at 5pm",
    "next week friday",
    "a week from friday",
    "friday the 15th",
    "friday 15th at 5pm",
    "tomorrow at five pm",
    "tomorrow 9-10am",
  ].map((typed) => [typed, "cannot tell what time"]),
  ...["yesterday x", "today 9am x", "last friday x", "now x", "2020-01-01 x", "<t:5> x"].map((typed) => [
    typed,
    "in the past",
  ]),
  ...["EST", "est,", "(CEST)", "CAT", "pacific time", "Europe/Atlantis", "UTC+99", "UK time", "Japan time"].map(
    (zone) => [`tomorrow 8pm ${zone} x`, "which time zone"],
  ),
  ["2300-01-01 x", "100 years"],
])("%j is refused, even as an optional argument if it is meant as a time", async ([typed, reason]) => {
  await expect(read(inBerlin, typed)).rejects.toThrow(reason);
  if (reason !== "should be a time") await expect(read(inBerlin.optional(), typed)).rejects.toThrow(reason);
});

test("the user's day counts, a repeated hour is its first, and the default zone is UTC", async () => {
  const at = async (timezone, typed, now) =>
    (await read(when({ timezone }), typed, Date.parse(now))).first.toISOString();
  expect(await at("Pacific/Auckland", "tomorrow 9am", "2031-01-01T20:00Z")).toBe("2031-01-02T20:00:00.000Z");
  expect(await at("Europe/Berlin", "tomorrow 2:30am", "2031-10-25T12:00Z")).toBe("2031-10-26T00:30:00.000Z");
  expect(await at(() => undefined, "9pm", "2031-01-01T20:00Z")).toBe("2031-01-01T21:00:00.000Z");
  expect(await at("UTC", "next month", "2031-01-31T20:00Z")).toBe("2031-02-28T20:00:00.000Z");
  expect(await at("UTC", "tonight at 1", "2031-01-31T23:30Z")).toBe("2031-02-01T01:00:00.000Z");
  expect(() => when({ timezone: "Berlin" })).toThrow("Give an IANA name");
});

test("a time of any zone comes back from its wall time, or else is the second of two alike", async () => {
  const zones = fc.constantFrom("America/Sao_Paulo", "Australia/Lord_Howe", "Europe/Dublin", "Asia/Kathmandu");
  await fc.assert(
    fc.property(fc.nat(24 * 365), zones, (hours, zone) => {
      const wallTime = toWallTime(NOW + hours * 3_600_000, zone);
      expect(toWallTime(fromWallTime(wallTime, zone), zone)).toBe(wallTime);
    }),
    { seed: 1, numRuns: 200 },
  );
});

test.for([
  ["berlin", "Europe/Berlin", ""],
  ["new york please", "America/New_York", "please"],
  ["São Paulo", "America/Sao_Paulo", ""],
  ["america/port-au-prince", "America/Port-au-Prince", ""],
  ["kyiv", "Europe/Kyiv", ""],
  ["utc", "UTC", ""],
  ["us/eastern", "US/Eastern", ""],
])("the zone %j is %s", async ([typed, first, text]) => {
  expect(await read(timezone(), typed)).toEqual({ first, text });
});

test.for(["EST", "atlantis", "+2"])("%j is no zone", async (typed) => {
  await expect(read(timezone(), typed)).rejects.toThrow("a time zone or its largest city");
});
