import { expect, test } from "vitest";
import { runChaos } from "../chaos/run.ts";

test("a short chaos run loses, repeats and miscounts nothing", { timeout: 180_000 }, async () => {
  expect(await runChaos({ seed: 1, commands: 100 })).toEqual({
    commands: 100,
    faults: 16,
    lost: 0,
    duplicated: 0,
    miscounted: 0,
  });
});
