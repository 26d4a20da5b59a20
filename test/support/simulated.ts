import { expect, onTestFinished, TestRunner } from "vitest";
import { withWrangler } from "../../src/dev/build/toolchain.ts";
import { loopbackCertificate } from "../../src/dev/discord/voice/certificate.ts";
import { World } from "../sim/world/world.ts";

/**
 * These options have a test's bot run in the simulator, as in `test("…", SIMULATED, async () => {})`. Its timers and
 * restarts then take no real time. Such a test can start one bot, and cannot use real sockets or other processes.
 */
export const SIMULATED = { tags: ["simulated"] };

const POLL_MS = 50;
let world;

/** Returns the current test's world, which the first call opens. With `WORKERD=1`, no test is simulated. */
export function worldOfTest(isSimulated = TestRunner.getCurrentTest()?.tags?.includes("simulated")) {
  if (world || !isSimulated || process.env.WORKERD) return world;
  // A process loads wrangler and makes its certificate only once, and neither must keep the virtual clock or date.
  withWrangler(loopbackCertificate);
  const { poll } = expect;
  world = new World("test");
  // Vitest's own `poll` waits in real time, during which the virtual clock would run on for minutes.
  expect.poll = pollVirtually;
  onTestFinished(() => {
    world.stop();
    world = undefined;
    expect.poll = poll;
  });
  return world;
}

function pollVirtually(read, { timeout = 30_000 } = {}) {
  const retry = async (matcher, args) => {
    for (const until = Date.now() + timeout; ; await world.scheduler.sleep(POLL_MS)) {
      try {
        return expect(await read())[matcher](...args);
      } catch (error) {
        if (Date.now() > until) throw error;
      }
    }
  };
  return new Proxy(
    {},
    {
      get:
        (_, matcher) =>
        (...args) =>
          retry(matcher, args),
    },
  );
}
