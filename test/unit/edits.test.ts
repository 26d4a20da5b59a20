// Random handlers, changed by a deploy at a random moment.
import * as fc from "fast-check";
import { expect, test, vi } from "vitest";
import { drive, newWorld } from "../support/engine.ts";

const step = fc.record({ kind: fc.constantFrom("write", "write", "send", "read", "sleep"), place: fc.nat(2) });
const handler = fc.array(step, { minLength: 2, maxLength: 8 });
const edit = (...ops) => fc.record({ op: fc.constantFrom(...ops), at: fc.nat(20), to: fc.nat(20), step });
const cuts = fc.uniqueArray(fc.nat(12), { maxLength: 3 });

/** A step keeps its name through every edit. */
function edited(steps, edits) {
  const next = [...steps];
  for (const [index, { op, at, to, step }] of edits.entries()) {
    const which = at % (next.length || 1);
    const old = next[which];
    if (op === "insert") next.splice(which, 0, { ...step, name: `new${index}`, form: 100 + index });
    else if (!old) continue;
    else if (op === "remove") next.splice(which, 1);
    else if (op === "change") next[which] = { ...old, form: 200 + index };
    else if (op === "rekey") next[which] = { ...old, place: 3 + index };
    else next.splice(to % next.length, 0, ...next.splice(which, 1));
  }
  return next;
}

const interpret = (steps) => async (ctx) => {
  for (const { kind, name, place, form } of steps) {
    if (kind === "sleep") await ctx.sleep(5000 * (form + 1));
    else if (kind === "send") await ctx.send(name, String(form));
    else await (kind === "read" ? ctx.read(place) : ctx.write(name, place, String(form)));
  }
};

async function deploy(kinds, change, crashes, deployAt) {
  const old = kinds.map((made, index) => ({ ...made, name: `old${index}`, form: index }));
  const next = change(old);
  const world = newWorld();
  let moments = 0;
  let isDeployed = false;
  const handlerOf = (pass) => {
    isDeployed = pass >= deployAt;
    return interpret(isDeployed ? next : old);
  };
  const running = drive(handlerOf, world, () => crashes.includes(moments++));
  await vi.runAllTimersAsync();
  const ending = await running;
  return { ending, done: [...world.written, ...world.sent.values()], world, steps: isDeployed ? next : old };
}

const check = async (...property) => {
  vi.useFakeTimers();
  try {
    await fc.assert(fc.asyncProperty(...property), { seed: 13, numRuns: Number(process.env.RUNS ?? 1500) });
  } finally {
    vi.useRealTimers();
  }
};
const moment = fc.integer({ min: 1, max: 3 });

test("whatever is edited and wherever the run is cut, no write is made twice, and the run ends or is reported", () =>
  check(
    handler,
    fc.array(edit("insert", "remove", "change", "rekey", "move"), { minLength: 1, maxLength: 3 }),
    cuts,
    moment,
    async (kinds, edits, crashes, deployAt) => {
      const { ending, world, steps } = await deploy(kinds, (old) => edited(old, edits), crashes, deployAt);
      // To anyone, a changed write is a new one if another step now stands where it stood.
      const has = (...ops) => edits.some(({ op }) => ops.includes(op));
      const left = steps
        .filter(({ place, name }) => place > 2 && name.startsWith("old"))
        .map(({ name }) => kinds[name.slice(3)].place);
      fc.pre(
        !(has("move") && has("rekey", "change")) &&
          !steps.some(({ name, place }) => name.startsWith("new") && left.includes(place)),
      );
      expect(world.written).toEqual([...new Set(world.written)]);
      if (ending.is !== "finished")
        expect(ending).toEqual({ is: "changed", recorded: expect.any(String), found: expect.any(String) });
    },
  ));

test("after a reworded step or an added read, each write is made once and the run finishes", () =>
  check(handler, edit("insert", "change"), cuts, moment, async (kinds, one, crashes, deployAt) => {
    const change = (old) => edited(old, [{ ...one, step: { ...one.step, kind: "read" } }]);
    // Cut off after a write that has since changed, a run cannot tell the next write to that place from it.
    fc.pre(crashes.length === 0 || one.op === "insert" || kinds[one.at % kinds.length].kind !== "write");
    const { ending, done, steps } = await deploy(kinds, change, crashes, deployAt);
    const writes = steps.filter(({ kind }) => kind === "write" || kind === "send");
    expect([ending.is, done.sort()]).toEqual(["finished", writes.map(({ name }) => name).sort()]);
  }));

test("after a step is added or removed while the run sleeps, it finishes, with each write of the new code made once", () =>
  check(handler, edit("insert", "remove"), moment, async (kinds, one, deployAt) => {
    // Each write has a place of its own. Otherwise a removed one can look like a later one that has moved.
    const apart = kinds.map((made, place) => ({ ...made, place: place + 3 }));
    const { ending, done, steps } = await deploy(apart, (old) => edited(old, [one]), [], deployAt);
    const writes = steps.filter(({ kind }) => kind === "write" || kind === "send").map(({ name }) => name);
    expect([ending.is, done.filter((name) => writes.includes(name)).sort()]).toEqual(["finished", writes.sort()]);
  }));
