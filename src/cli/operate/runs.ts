import { Fatal } from "../../../gateway-bridge/fatal.ts";
import { escapeControls } from "../../dev/session/escape-controls.ts";
import { isScopeName, type RunStep, type RunSummary } from "../../protocol/index.ts";
import { discover } from "./discover.ts";
import { type BotLink, type Target, withBot } from "./link.ts";

/** Prints a text on one line, so that a user's text cannot pose as a line of the output. */
const print = (text: string): void => console.log(escapeControls(text.replace(/\r?\n/g, " ")));

function printRun({ id, state, handler, at, error }: RunSummary): void {
  const when = `${state === "stopped" || state === "set-aside" ? "since" : "until"} ${new Date(at).toISOString().slice(0, 19)}Z`;
  print(`${id}  ${state.padEnd(9)}  ${when}  ${handler}`);
  if (error) print(`    ${error}`);
}

export function listRuns(options: Target & { stuck?: boolean | undefined }): Promise<void> {
  return withBot(options, async (bot) => {
    let total = 0;
    await discover(bot);
    for await (const scopes of bot.scopes()) {
      const calls = scopes.map((scope) => ({ scope, method: "listRuns", args: [options.stuck ?? false] }));
      for (const [index, { runs, count }] of (await bot.all<{ runs: RunSummary[]; count: number }>(calls)).entries()) {
        runs.forEach(printRun);
        if (count > runs.length) print(`${scopes[index]} has ${count - runs.length} more.`);
        total += count;
      }
    }
    console.error(`${total} run(s).`);
  });
}

async function ask<T>(bot: BotLink, id: string, method: string): Promise<NonNullable<T>> {
  const [scope] = id.split("/");
  const answer = isScopeName(scope) && (await bot.call<T>(scope, method, id));
  if (answer) return answer;
  throw new Fatal(
    `No run ${id} is stored. It may have ended, or be running now. \`edgecog runs list\` has the ids.`,
    1,
  );
}

export function showRun(id: string, options: Target): Promise<void> {
  return withBot(options, async (bot) => {
    const run = await ask<RunSummary & { steps: RunStep[] }>(bot, id, "showRun");
    printRun(run);
    for (const [index, { what, outcome, error }] of run.steps.entries())
      print(`${String(index + 1).padStart(4)}  ${outcome.padEnd(6)}  ${what}${error ? `: ${error}` : ""}`);
  });
}

export function changeRun(id: string, method: "retryRun" | "cancelRun", options: Target): Promise<void> {
  return withBot(options, async (bot) => {
    await ask(bot, id, method);
    await bot.settle();
    console.log(
      method === "cancelRun"
        ? "It is cancelled. What it had done stays done."
        : "It has started again, from its last finished step.",
    );
  });
}
