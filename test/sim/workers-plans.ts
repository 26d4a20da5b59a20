// Holds a seed's bot to one of Cloudflare's plans, with the very modules that do so on workerd.
import { readFileSync } from "node:fs";
import { Account } from "../../src/dev/stack/entry/plan.js";
import { compile } from "./world/realm.ts";

const MAIN = `
  import { Enforcer } from "./enforce.js";
  import * as bot from "bot.js";

  const enforcer = new Enforcer(globalThis.account);
  export const Scope = enforcer.guardClass(bot.Scope);
  export const Bridge = bot.Bridge && enforcer.guardClass(bot.Bridge);
  export default enforcer.guardWorker(bot.default);`;

const entryOf = (name) => readFileSync(new URL(`../../src/dev/stack/entry/${name}`, import.meta.url), "utf8");
const MODULES = Object.fromEntries([
  ["main.js", compile("main.js", MAIN)],
  ...["enforce.js", "meter.js", "plan.js"].map((name) => [`./${name}`, compile(name, entryOf(name))]),
]);

/** Every other seed has a plan, which is the Free plan and the Paid plan in turn. */
export const workersPlanOf = (seed) => [undefined, "free", undefined, "paid"][seed % 4];

/** Returns a function that puts a version of the Worker under the plan. All those versions share one account. */
export function underPlan(plan, onUsedUp) {
  if (!plan) return (version) => version;
  const account = new Account(plan, { now: Date.now, onUsedUp });
  return (version) => ({
    ...version,
    main: "main.js",
    modules: { ...version.modules, ...MODULES },
    globals: { ...version.globals, account },
  });
}
