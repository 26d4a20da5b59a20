import type { RunCopy, ScopeName, Sleepers } from "../../protocol/index.ts";
import { type BotLink, chunks } from "./link.ts";

/** The maximum number of scopes that are asked for their sleeping runs. Each costs the bot a request. */
export const MAX_SCOPES = 1000;
const MAX_OF_HANDLER = 20;
const MAX_RUNS = 500;
/** The number of runs that are copied in one request. It is small, because a run's history can be long. */
const COPIES_AT_ONCE = 5;

/** The sleeping runs of one handler, in all the scopes that were asked. */
export interface Sample {
  handler: string;
  count: number;
  chosen: { scope: ScopeName; run: string }[];
}

/**
 * Returns up to `MAX_SCOPES` scopes to ask for their sleeping runs: the bot scope, then those that are known to have a
 * long sleep or a task, then the rest. `isAll` is false if any were left out.
 */
async function scopesToAsk(bot: BotLink): Promise<{ scopes: ScopeName[]; isAll: boolean }> {
  const scopes = new Set<ScopeName>(["bot", ...(await bot.call<ScopeName[]>("bot", "listWatched", MAX_SCOPES - 1))]);
  for await (const names of bot.scopes()) {
    for (const name of names) {
      if (!scopes.has(name) && scopes.size === MAX_SCOPES) return { scopes: [...scopes], isAll: false };
      scopes.add(name);
    }
  }
  return { scopes: [...scopes], isAll: true };
}

/**
 * Counts each handler's sleeping runs, and chooses some to replay, from as many different scopes as it can. `isAll` is
 * false if the bot has more scopes than were asked.
 */
export async function sampleRuns(bot: BotLink): Promise<{ samples: Sample[]; isAll: boolean }> {
  const { scopes, isAll } = await scopesToAsk(bot);
  const surveys = await bot.all<Sleepers[]>(scopes.map((scope) => ({ scope, method: "surveyRuns", args: [] })));
  const found = scopes.flatMap((scope, index) => (surveys[index] ?? []).map((sleepers) => ({ scope, ...sleepers })));
  const byHandler = Map.groupBy(found, ({ handler }) => handler);
  const share = Math.max(1, Math.min(MAX_OF_HANDLER, Math.floor(MAX_RUNS / byHandler.size)));
  const samples = Array.from(byHandler, ([handler, all], index): Sample => {
    const runs = all.flatMap(({ scope, runs }) => runs.map((run, position) => ({ scope, run, position })));
    const chosen = runs.sort((a, b) => a.position - b.position).slice(0, index < MAX_RUNS ? share : 0);
    return { handler, count: all.reduce((sum, { count }) => sum + count, 0), chosen };
  });
  return { samples: samples.sort((a, b) => a.handler.localeCompare(b.handler)), isAll };
}

export async function* copiesOf(bot: BotLink, { chosen }: Sample): AsyncIterable<RunCopy | "too long" | null> {
  for (const part of chunks(chosen, COPIES_AT_ONCE))
    yield* await bot.all<RunCopy>(part.map(({ scope, run }) => ({ scope, method: "copyRun", args: [run] })));
}
