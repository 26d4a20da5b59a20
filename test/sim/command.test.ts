import { expect, test } from "vitest";
import { sim } from "../support/sim-command.ts";

test("a seed gives the same digest each time, and another seed gives another", async () => {
  const runs = await Promise.all(["1", "1", "2"].map((seed) => sim("--calm", "--seeds", "1", "--from", seed)));
  const [first, again, other] = runs.map(({ lines }) => JSON.parse(lines.at(-1)));
  expect(runs.map(({ code, lines }) => [code, lines.length])).toEqual(Array(3).fill([0, 1]));
  expect(Object.keys(first)).toEqual(["seeds", "events", "faults", "violations", "digest"]);
  expect(first).toMatchObject({ seeds: 1, violations: 0 });
  expect(again).toEqual(first);
  expect(other.digest).not.toBe(first.digest);
});

test.each([
  [["--seeds", "0"], '--seeds cannot be "0".'],
  [["--without", "luck"], 'There is no safeguard "luck".'],
])("%j is refused with the usage", async (args, sentence) => {
  const { code, stderr } = await sim(...args);
  expect([code, ...stderr.split("\n", 3)]).toEqual([2, sentence, "", expect.stringMatching(/^Usage: /)]);
});
