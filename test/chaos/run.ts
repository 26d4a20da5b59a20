import { setTimeout as sleep } from "node:timers/promises";
import { buildQuickly } from "../../src/dev/build/rebuild.ts";
import { Stack } from "../../src/dev/stack/stack.ts";
import { Chance } from "../../src/runtime/engine/chance.ts";
import { hosted } from "../support/hosted.ts";
import { startProxy } from "../support/proxy.ts";
import { CommunityWorkload } from "./community.ts";
import { cut, SAFEGUARDS } from "./cuts.ts";
import { faultsOf } from "./faults.ts";
import { InteractionWorkload } from "./interactions.ts";
import { LedgerWorkload } from "./ledger.ts";
import { PushedWorkload } from "./pushed.ts";
import { Verdict } from "./verdict.ts";
import { Workload } from "./workload.ts";

const BOT = "test/chaos/bot.ts";

/** Runs bot.ts in real processes, with every kind of fault once in each round, in an order that the seed picks. */
export async function runChaos({ seed, commands, rounds = 2, without, isHosted, log = () => {} }) {
  const chance = new Chance(() => String(seed));
  const random = () => chance.random("chaos");
  const pick = (items) => items[Math.floor(random() * items.length)];

  const { config, main } = isHosted ? hosted(BOT) : { config: "test/bots/wrangler.toml", main: BOT };
  const build = await buildQuickly(config, main);
  const proxy = await startProxy(() => stack.worker.url);
  const stack = new Stack({
    build: { ...build, code: cut(build.code, without) },
    discord: { rateLimits: false, record: false },
    bridge: { WORKER_URL: proxy.url },
    env: { OUTSIDE: "http://outside.example" },
    outside: (request) => ledger.serve(request),
    onLog: (source, line) => ["warn", "error"].includes(line.level) && log(`  ${source}: ${JSON.stringify(line)}`),
  });
  const ledger = new LedgerWorkload(stack.discord.world, pick);
  const workload = new Workload(stack.discord.world, pick);
  const interactions = new InteractionWorkload(stack, pick);
  const community = new CommunityWorkload(stack.discord.world, pick);
  const pushed = new PushedWorkload(stack);
  const sent = () => workload.sent.length + interactions.count + ledger.count + community.count + pushed.count;
  const idle = () => stack.idle(AbortSignal.timeout(120_000));
  try {
    await stack.start();
    for (const part of [workload, interactions, community, pushed]) await part.prepare(idle);
    const faults = Object.entries(faultsOf({ stack, proxy, ledger, pushed, without, isHosted })).filter(
      ([name]) => !without || SAFEGUARDS[without].includes(name),
    );
    const plan = Array(rounds)
      .fill(faults)
      .flat()
      .map((fault) => [random(), fault])
      .sort(([a], [b]) => a - b);
    for (const [index, [, [name, strike]]] of plan.entries()) {
      const struck = strike().then(() => true);
      workload.next("daily");
      workload.next("remind");
      ledger.next("give");
      while (sent() < (commands * (index + 1)) / plan.length) {
        pick([workload, workload, ledger, ledger, interactions, community, pushed]).next();
        await sleep(random() * 20);
      }
      // A fault needs traffic to strike, and without the journal a whole round of it can be lost.
      for (let tries = 0; !(await Promise.race([struck, sleep(10_000, false, { ref: false })])); tries++) {
        if (tries === 5) throw new Error(`The fault "${name}" never struck.`);
        workload.next("remind");
        ledger.tempt();
      }
      // In place of the minute's wait for it, which would bring back a hosted bridge.
      if (isHosted) await stack.worker.cron().catch(() => {});
      log(`${sent()} commands: ${name}`);
    }
    const verdict = new Verdict();
    await ledger.judgeQuiet(verdict);
    await idle();
    await stack.skip(5000);
    for (const part of [workload, interactions, ledger, community, pushed]) await part.judge(verdict, idle);
    const findings = Object.entries(verdict);
    for (const [kind, found] of findings) for (const finding of found) log(`${kind}: ${finding}`);
    return {
      commands: sent(),
      faults: plan.length,
      ...Object.fromEntries(findings.map(([kind, { length }]) => [kind, length])),
    };
  } finally {
    await stack.stop();
    proxy.close();
  }
}
