import { setTimeout as delay } from "node:timers/promises";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { drive, newWorld } from "../support/engine.ts";

test("however branches interleave and wherever they crash, each step acts once and gets its own result", async () => {
  const branch = fc.array(fc.constantFrom("write", "send", "sleep", "tick"), { maxLength: 5 });
  await fc.assert(
    fc.asyncProperty(
      fc.array(branch, { minLength: 1, maxLength: 4 }),
      fc.uniqueArray(fc.nat(25), { maxLength: 5 }),
      async (branches, crashes) => {
        const world = newWorld();
        const wrong = [];
        const handler = async (ctx, isDead) => {
          await Promise.all(
            branches.map(async (steps, b) => {
              for (const [s, step] of steps.entries()) {
                const name = `${b}.${"s".repeat(s)}`;
                const own = {
                  sleep: () => ctx.sleep(5000 * (((b * 7 + s) % 3) + 1)).then(() => name),
                  tick: () => name,
                };
                const result = await (step in own ? own[step]() : ctx[step](name));
                if (result !== name && !isDead()) wrong.push([name, result]);
              }
            }),
          );
        };
        let moments = 0;
        expect(
          await drive(
            () => handler,
            world,
            () => crashes.includes(moments++),
          ),
        ).toMatchObject({ is: "finished" });
        const names = (kind) =>
          branches
            .flatMap((steps, b) => steps.flatMap((step, s) => (step === kind ? `${b}.${"s".repeat(s)}` : [])))
            .sort();
        expect([wrong, world.written.sort(), [...world.sent.values()].sort()]).toEqual([
          [],
          names("write"),
          names("send"),
        ]);
      },
    ),
    { seed: 7, numRuns: 100 },
  );
});

/** Runs `old` up to its first sleep, and `next` from then on. Each question is answered with its own name. */
async function deploy(old, next) {
  const world = newWorld();
  const got = {};
  const interpret = (script) => async (ctx) => {
    for (const word of script.split(" ")) {
      if (word === "sleep") await ctx.sleep(5000);
      else if (word === "nap") await ctx.sleep(2000);
      else if (word.startsWith("?")) got[word] = (await ctx.ask(word)).value;
      else await ctx.send(word, word);
    }
  };
  return {
    ending: (await drive((pass) => interpret(pass === 0 ? old : next), world)).is,
    sent: [...world.sent.values()].join(" "),
    got,
  };
}

test.each([
  ["a sleep b", "a sleep c", "a c"],
  ["a sleep b", "sleep b", "a b"],
  ["a sleep b", "A sleep b", "a b"],
  ["a sleep b", "x a sleep b", "a x b"],
  ["a sleep b", "nap a sleep b", "a b"],
  ["a b sleep c", "b a sleep c", "a b c"],
  ["a b sleep c", "b sleep c", "a b c"],
  ["a sleep b", "x y a sleep b", "a x y b"],
  ["a sleep b", "a b", "a b"],
  ["a sleep a sleep a sleep b", "A sleep A sleep A sleep b", "a A A b"],
])("%j deployed as %j goes on, and sends %j", async (old, next, sent) => {
  expect(await deploy(old, next)).toMatchObject({ ending: "finished", sent });
});

test.each([
  ["a sleep b", "sleep a b"],
  ["a sleep b", "x y sleep b"],
  ["a sleep b", "x"],
  ["a sleep b", "x sleep a b"],
  ["name ?name sleep", "?colour name ?name sleep"],
])("%j deployed as %j is ended, with nothing more sent", async (old, next) => {
  expect(await deploy(old, next)).toMatchObject({ ending: "changed", sent: old.split(" ")[0] });
});

test.each(["age ?age sleep", "age ?age name ?name sleep", "colour ?colour name ?name age ?age sleep"])(
  "after a deploy to %j, no answer goes to another question",
  async (next) => {
    const { ending, got } = await deploy("name ?name age ?age sleep", next);
    if (ending === "finished") for (const [question, answer] of Object.entries(got)) expect(answer).toBe(question);
    else expect(ending).toBe("changed");
  },
);

test("once a wait is answered, no sleep goes on waiting for that wait's late answers", { timeout: 5000 }, async () => {
  let answer;
  const neverCaughtUp = () => {
    answer = { value: "yes", at: -1 };
    return new Promise(() => {});
  };
  const handler = async ({ sleep, execution }) => {
    const source = { answer: () => answer, catchUp: neverCaughtUp };
    const asked = execution.wait({ what: "wait", digest: "1" }, { deadline: 1e9 }, source);
    const slept = execution.wait({ what: "sleep", digest: "1" }, { deadline: 0.5 });
    world.now = 1;
    await expect.poll(() => answer).toBeDefined();
    execution.poke();
    await Promise.all([asked, slept, sleep(0)]);
  };
  const world = newWorld();
  expect(await drive(() => handler, world)).toMatchObject({ is: "finished" });
});

test("a read that a deploy adds does not take the record of a like read from behind a sleep", async () => {
  const world = newWorld();
  const handlerOf = (pass) => async (ctx) => {
    if (pass > 1) await ctx.read("score");
    await Promise.race([ctx.sleep(5000), ctx.sleep(180_000)]);
    await ctx.read("score");
    await ctx.sleep(180_000);
    await ctx.write(`woke at ${world.now}`);
  };
  await drive(handlerOf, world);
  expect(world.written).toEqual(["woke at 185000"]);
});

test("a slow step that a deploy adds leaves the winner of a recorded race as it was, on each later pass too", async () => {
  const world = newWorld();
  const winners = [];
  const handlerOf = (pass) => async (ctx) => {
    const work = async () => {
      await ctx.read("first");
      if (pass > 1) await ctx.execution.remote({ what: "added", kind: "read" }, () => delay(20));
      await ctx.read("second");
      return "the work";
    };
    winners.push(await Promise.race([work(), ctx.sleep(5000).then(() => "the time-out")]));
    await ctx.sleep(10_000);
    await ctx.sleep(10_000);
  };
  await drive(handlerOf, world);
  expect(winners).toEqual(["the work", "the work", "the work", "the work"]);
});
