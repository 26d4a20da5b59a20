// The step engine alone, with a scope's part played by a few lines: for tests that need thousands of passes.
import { Execution } from "../../src/runtime/engine/execution.ts";
import { StorageGate } from "../../src/runtime/engine/storage-gate.ts";

export const newWorld = () => ({ now: 0, log: [], written: [], sent: new Map() });

/**
 * Runs `handlerOf(pass)` pass after pass, moving the clock at each park, and gives how the run ended. `crash` is asked
 * before and after each thing that is done, and cuts the pass off. Passes that only read the record again count as one.
 */
export async function drive(handlerOf, world, crash = () => false) {
  let plan: unknown;
  for (let pass = 0; ; ) {
    const ending = await new Promise((resolve) => {
      let dead = false;
      const alive = (work) => {
        dead ||= crash();
        if (dead) resolve({ is: "crashed" });
        return dead ? undefined : work();
      };
      const store = {
        gate: new StorageGate(),
        now: () => world.now,
        secret: () => "secret",
        append: (lines) => dead || world.log.push(...lines),
        commit() {},
        commitThen: (work) => work(),
        transaction: (work) => work(),
        custody: "bridged",
        ended: (how) => dead || resolve(how),
      };
      const execution = new Execution(world.log.join("\n"), store, { recovering: pass > 0, plan });
      const ctx = {
        sleep: (ms) =>
          execution.wait(
            { what: "sleep", digest: String(ms) },
            { deadline: (execution.replay.nextPauseBegan ?? world.now) + ms },
          ),
        read: (place) => execution.local({ what: `read ${place}`, kind: "read" }, () => ({ value: 0, wrote: false })),
        write: (name, place = "", digest = "") =>
          execution.local({ what: `write ${place}`, digest, kind: "write" }, () => ({
            value: alive(() => world.written.push(name) && name),
            wrote: true,
          })),
        send: (text, digest = "") =>
          execution.remote({ what: "send", digest, kind: "write", message: true }, async ({ key }) => {
            alive(() => world.sent.has(key) || world.sent.set(key, text));
            await new Promise((done) => setTimeout(done, text.length % 3));
            return alive(() => world.sent.get(key));
          }),
        ask: (answer) =>
          execution.wait(
            { what: "wait", digest: "1000000000" },
            { deadline: world.now + 1e9 },
            { answer: () => ({ value: answer, at: world.now }) },
          ),
      };
      ctx.execution = execution;
      execution.run(() => handlerOf(pass)(ctx, () => dead));
    });
    plan = ending.plan;
    if (ending.is === "parked") world.now = ending.until;
    else if (ending.is !== "crashed" && ending.is !== "restart") return ending;
    if (ending.is !== "restart") pass++;
  }
}
