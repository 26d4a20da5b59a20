import { expect, test } from "vitest";
import { parseDuration } from "../../src/values/index.ts";

test.each([
  ["250ms", 250],
  ["1h30m", 5_400_000],
  ["1.5H", 5_400_000],
  ["2 days", 172_800_000],
  ["1 hour, 2 minutes and 3 seconds", 3_723_000],
  ["１０s", 10_000],
  ["100y", 3_153_600_000_000],
])("%s is %i ms", (text, ms) => expect(parseDuration(text)).toBe(ms));

test.each(["", "5", "m", "-5m", "5m3", "b2s", "2spam", "5m,", "101y", "1e3s"])("%j is no duration", (text) => {
  expect(parseDuration(text)).toBeUndefined();
});
