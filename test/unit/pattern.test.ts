import { component } from "edgecog";
import * as fc from "fast-check";
import { expect, test } from "vitest";

const made = component("vote:{poll}-{choice:int}/{note}", () => {});

test("any parameters come back from the id that they made", async () => {
  const text = fc.oneof(
    fc.string({ unit: "grapheme", maxLength: 3 }),
    fc.string({ unit: fc.constantFrom(..."%/-:2f5"), maxLength: 8 }),
  );
  await fc.assert(
    fc.property(fc.record({ poll: text, choice: fc.integer(), note: text }), (params) => {
      expect(made.match(made.id(params))).toEqual({ ...params });
    }),
    { seed: 6, numRuns: 1000 },
  );
});

test("other ids do not match, and one that Discord would refuse is not made", () => {
  for (const id of ["vote", "vote:a", "vote:a-x/b", "vote:a-1", "xvote:a-1/b"]) expect(made.match(id)).toBeUndefined();
  expect(() => made.id({ poll: "x".repeat(100), choice: 1, note: "" })).toThrow(/Discord allows 100/);
  expect(() => made.id({ poll: "a", choice: 1.5, note: "" })).toThrow(/a whole number for choice/);
});
