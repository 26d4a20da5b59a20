import * as fc from "fast-check";
import { expect, test } from "vitest";
import { RequestLines } from "../../src/runtime/engine/request-lines.ts";
import { Scheduler } from "../../src/runtime/engine/scheduler.ts";

const admitted = (scheduler, count, handler, priority) =>
  Array.from({ length: count }, (_, n) => scheduler.apply({ id: `${handler} ${n}`, handler, priority })).filter(Boolean)
    .length;

test("each priority leaves room for those above it, and each handler for the others", () => {
  const scheduler = new Scheduler();
  const piles = ["bulk", "bulk", "bulk", "due", "due", "urgent", "urgent"];
  expect(piles.map((priority, n) => admitted(scheduler, 1000, `handler${n}`, priority))).toEqual([
    100, 50, 1, 74, 1, 74, 1,
  ]);
});

test("handlers take turns for the room that comes free, and a run that is wanted sooner moves up", () => {
  const scheduler = new Scheduler();
  for (const handler of ["a", "b", "c"]) admitted(scheduler, 200, handler, "bulk");
  for (let n = 0; n < 5; n++) scheduler.leave(`a ${n}`);
  const next = () => Array.from({ length: 5 }, () => scheduler.next());
  expect(next()).toEqual(["a 100", "b 50", "c 1", "a 101", undefined]);
  expect(scheduler.apply({ id: "c 199", handler: "c", priority: "urgent" })).toBe(true);
  expect(scheduler.lineLength("c 199")).toBe(0);
});

test("whatever asks, at most 320 runs are at work, and each run gets room once, in its handler's order", async () => {
  const pile = fc.tuple(fc.nat(40), fc.constantFrom("bulk", "due", "urgent"), fc.nat(150), fc.nat(100));
  const check = (piles) => {
    const scheduler = new Scheduler();
    const [asked, started, working] = [[], [], []];
    const start = (id) => started.push(id) && working.push(id);
    const end = (count) => {
      for (const id of working.splice(0, count)) scheduler.leave(id);
      for (let id = scheduler.next(); id; id = scheduler.next()) start(id);
      expect(working.length).toBeLessThanOrEqual(320);
    };
    for (const [handler, priority, count, ending] of piles) {
      for (let n = 0; n < count; n++) {
        const id = `${handler} ${priority}/${asked.length}`;
        asked.push(id);
        if (scheduler.apply({ id, handler: String(handler), priority })) start(id);
      }
      end(ending);
    }
    while (working.length > 0) end(50);
    const byLine = (ids) => Object.groupBy(ids, (id) => id.split("/")[0]);
    expect(byLine(started)).toEqual(byLine(asked));
  };
  await fc.assert(fc.property(fc.array(pile, { maxLength: 30, size: "max" }), check), { seed: 1, numRuns: 40 });
});

function lined() {
  const woken = [];
  const lines = new RequestLines((run) => woken.push(run));
  const join = (run, rank, line = "general") => lines.join(run, { step: 0, line, rank, repeat: false });
  return { woken, lines, join, send: (queued) => lines.use(queued, async () => {}) };
}

test("in a line, commands pass the other runs, and steps in doubt and tasks pass listeners", async () => {
  const { woken, join, send } = lined();
  const first = ["a", "b", "c"].map((run) => join(run, "listener"));
  const later = ["listener", "task", "in doubt", "command"].map((rank) => join(rank, rank));
  expect(later.map(({ isCalled }) => isCalled)).toEqual([false, false, false, true]);
  expect(join("elsewhere", "listener", "off-topic").isCalled).toBe(true);
  for (const queued of first) await send(queued);
  expect(woken).toEqual(["in doubt", "task", "listener"]);
});

test("a run keeps its ticket across passes, and one that it gives up goes to the next run", () => {
  const { woken, lines, join } = lined();
  const [, , , fourth] = ["a", "b", "c", "d", "e"].map((run) => join(run, "listener"));
  lines.leave("d", [fourth]);
  expect(join("d", "in doubt")).toBe(fourth);
  lines.leave("a");
  expect([woken, lines.waitingCount]).toEqual([["d"], 1]);
});
