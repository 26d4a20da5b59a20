import * as fc from "fast-check";
import { expect, test } from "vitest";
import { noteUpgrade, Ranking } from "../../src/state/ranking.ts";

test("upgraded texts are sorted as SQLite sorts them, by their UTF-8 bytes", async () => {
  noteUpgrade("texts", (text) => text);
  const text = fc.string({ unit: fc.constantFrom("a", "é", "～", "😀", "😁"), maxLength: 3 });
  const sortsLikeBytes = fc.property(fc.uniqueArray(text), (texts) => {
    const ranking = new Ranking("texts", { sort: "lowest" });
    for (const one of texts) ranking.add(one, JSON.stringify(one));
    expect(ranking.ids()).toEqual(texts.toSorted((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b))));
  });
  await fc.assert(sortsLikeBytes, { seed: 1 });
});
