import { expect, test } from "vitest";
import { cut } from "../chaos/cuts.ts";
import { runChaos } from "../chaos/run.ts";

test("a short chaos run loses, repeats and miscounts nothing", { timeout: 180_000 }, async () => {
  expect(await runChaos({ seed: 1, commands: 120, rounds: 1 })).toEqual({
    commands: 120,
    faults: 12,
    lost: 0,
    duplicated: 0,
    miscounted: 0,
  });
});

test("a cut that no longer applies is an error", () => {
  expect(() => cut("INSERT INTO edgecog_receipts", "receipts")).toThrow(/receipts cannot be cut out/);
});
