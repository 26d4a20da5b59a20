import { expect, onTestFinished, test, vi } from "vitest";
import { Duplicates } from "../../src/runtime/features/listeners/duplicates.ts";

const MINUTE = 60_000;
const SKIPPED = Symbol.for("edgecog.skipped");

/** `hear` takes an event's key and its payload's name, and returns whether the event is a duplicate. */
function start() {
  globalThis[SKIPPED] = 0;
  onTestFinished(() => void delete globalThis[SKIPPED]);
  const [settings, notes] = [new Map(), new Map()];
  const db = { get: (key) => settings.get(key), set: (key, value) => settings.set(key, value) };
  const runs = {
    has: (run) => notes.has(run),
    idsUnder: () => [],
    mark() {},
    noteHeard: (run, note) => notes.set(run, note),
    heardSince: () => [...notes.values()],
  };
  const scope = {
    restart() {
      scope.duplicates = new Duplicates(db, runs);
    },
    hear: (key, name, more) =>
      scope.duplicates.isDuplicate({ key, type: "X", data: { name }, uptime: 60 * MINUTE, ...more }, `${key} run`),
  };
  scope.restart();
  return scope;
}

test.for(["different", "equal"])("an event costs the same after 10 events as after 1,000 with %s payloads", (kind) => {
  const readsAfter = (count) => {
    const { hear } = start();
    const nameOf = (n) => (kind === "equal" ? "same" : n);
    for (let n = 0; n < count; n++) hear(`a.${n}`, nameOf(n));
    // The second session has the stored notes parsed. From then on, each look at one of them is counted.
    let reads = 0;
    const { parse } = JSON;
    const counted = { get: (note, key) => ++reads && note[key] };
    const spy = vi.spyOn(JSON, "parse").mockImplementation((text) => new Proxy(parse(text), counted));
    hear("b.0", nameOf(0));
    spy.mockRestore();
    reads = 0;
    for (let n = 1; n < 10; n++) expect(hear(`b.${n}`, nameOf(n))).toBe(true);
    return reads;
  };
  expect(readsAfter(1000)).toBe(readsAfter(10));
});

test("each event has one copy in each other session, across a restart too", () => {
  const { hear, restart } = start();
  expect(["a.1", "a.2", "b.1", "c.1"].map((key) => hear(key, "same"))).toEqual([false, false, true, true]);
  restart();
  expect(["b.1", "b.2", "b.3", "a.3", "a.4"].map((key) => hear(key, "same"))).toEqual([true, true, false, true, false]);
});

test("an event from before a session began, or from over five minutes ago, has no copy in it", () => {
  const { hear } = start();
  hear("a.1", "early");
  globalThis[SKIPPED] += MINUTE;
  expect(hear("b.1", "early", { uptime: 1000 })).toBe(false);
  for (let n = 2; n < 8; n++) {
    hear(`a.${n}`, n);
    globalThis[SKIPPED] += 4 * MINUTE;
    expect([hear(`b.${n}`, n), hear(`c.${n}`, n - 1)]).toEqual([true, false]);
  }
});

test("a session with another number of shards repeats events as a handover, even if its first ones were slow", () => {
  const scope = start();
  const { hear } = scope;
  for (const n of [1, 2]) hear(`a.${n}`, n);
  globalThis[SKIPPED] += 500;
  expect([hear("b.1", 1, { uptime: 10, shards: 2 }), hear("c.1", 1, { uptime: 10 })]).toEqual([true, false]);
  expect([hear("b.3", 3, { shards: 2 }), hear("d.2", 2)]).toEqual([false, true]);
  scope.restart();
  expect([hear("b.3", 3, { shards: 2 }), hear("a.3", 3)]).toEqual([false, true]);
  const events = [{ key: "b.1", shards: 2 }, { key: "a.3" }, { key: "d.2" }];
  expect(events.map((event) => scope.duplicates.isHandover(event))).toEqual([true, true, false]);
});
