import { setTimeout as sleep } from "node:timers/promises";
import { buildWorker } from "../../src/dev/build.ts";
import { Stack } from "../../src/dev/stack.ts";
import { seededRandom } from "../../src/runtime/random.ts";
import { startProxy } from "../support/proxy.ts";
import { faultsOf } from "./faults.ts";
import { InteractionWorkload } from "./interactions.ts";
import { Workload } from "./workload.ts";

/** Safeguards are cut out of a copy of the bundle, so the product has no switch for them. */
const CUTS = {
  // A finished run's mark gets a name that no event has.
  dedupe: [
    /(?<=SET )(?=state = 'done')|(?<=VALUES \(\?)(?=, 'done')/g,
    (_, at, code) => (code[at] === "," ? " || random()" : "id = id || random(), "),
  ],
  nonce: [/enforce_nonce: true/g, () => "enforce_nonce: false"],
};
export const SAFEGUARDS = ["journal", ...Object.keys(CUTS)];

const ROUNDS_OF_FAULTS = 2;

/** Runs the bot of worker/ in real processes, with every kind of fault twice, in an order that the seed picks. */
export async function runChaos({ seed, commands, without, log = () => {} }) {
  const random = seededRandom([seed, 0x9e3779b9, 0x85ebca6b, 1]);
  for (let warm = 0; warm < 12; warm++) random();
  const pick = (items) => items[Math.floor(random() * items.length)];

  const build = await buildWorker("wrangler.toml");
  if (CUTS[without]) {
    const code = build.code.replace(...CUTS[without]);
    if (code === build.code) throw new Error(`The bundle no longer has the ${without} where this expects it.`);
    build.code = code;
  }
  const proxy = await startProxy(() => stack.worker.url);
  const stack = new Stack({ build, discord: { rateLimits: false, record: false }, bridge: { WORKER_URL: proxy.url } });
  const workload = new Workload(stack.discord.world, pick);
  const interactions = new InteractionWorkload(stack, pick);
  const sent = () => workload.sent.length + interactions.count;
  const idle = () => stack.idle(AbortSignal.timeout(120_000));
  try {
    await stack.start();
    await workload.prepare(idle);
    await interactions.prepare(idle);
    const faults = Object.entries(faultsOf({ stack, proxy, without }));
    const plan = Array(ROUNDS_OF_FAULTS)
      .fill(faults)
      .flat()
      .map((fault) => [random(), fault])
      .sort(([a], [b]) => a - b);
    for (const [index, [, [name, strike]]] of plan.entries()) {
      const struck = strike().then(() => true);
      workload.next("daily");
      workload.next("remind");
      while (sent() < (commands * (index + 1)) / plan.length) {
        pick([workload, workload, workload, interactions]).next();
        await sleep(random() * 20);
      }
      // A fault needs traffic to strike, and without the journal a whole round of it can be lost.
      for (let tries = 0; !(await Promise.race([struck, sleep(15_000, false, { ref: false })])); tries++) {
        if (tries === 3) throw new Error(`The fault "${name}" never struck.`);
        workload.next("remind");
      }
      log(`${sent()} commands: ${name}`);
    }
    await idle();
    await stack.skip(5000);
    const verdicts = [await workload.judge(idle), await interactions.judge(idle)];
    const total = (kind) => verdicts.reduce((sum, verdict) => sum + verdict[kind], 0);
    return {
      commands: sent(),
      faults: plan.length,
      lost: total("lost"),
      duplicated: total("duplicated"),
      miscounted: total("miscounted"),
    };
  } finally {
    await stack.stop();
    proxy.close();
  }
}
