import { Fatal } from "../../../gateway-bridge/fatal.ts";
import { findConfig } from "../../dev/build/config.ts";
import { escapeControls } from "../../dev/session/escape-controls.ts";
import type { SealedWorker } from "../../dev/stack/sealed-worker.ts";
import type { Forecast, RunCopy } from "../../protocol/index.ts";
import { within } from "../../values/timers.ts";
import { needWrangler } from "../needs.ts";
import { discover } from "./discover.ts";
import { BotLink, deployedBot, needState, type Target } from "./link.ts";
import { copiesOf, MAX_SCOPES, type Sample, sampleRuns } from "./sample-runs.ts";

/** How far back the clock is set for a copy of a bot's data, so that nothing is due and no sleeping run wakes. */
const LONG_AGO_MS = -20 * 365 * 86_400_000;
/**
 * How long `runs check` waits for the replay of one run. Then the handler is reported as hung, and the Worker is
 * restarted.
 */
const REPLAY_MS = 90_000;

const FORGOTTEN = "The finished items of its ctx.each are forgotten, so their writes cannot be compared.";

/** The verdicts that `runs check` can reach on a sleeping run, each with its text, in the order that they are shown. */
const GROUPS = {
  stops: "would stop",
  stored: "would go on, though a stored value's write differs",
  differs: "would go on with a difference",
  unclear: "cannot be told here",
  same: "would go on unchanged",
};
type RunFinding = { group: keyof typeof GROUPS; id?: string; details: string[] };

function findingOf(forecast: Forecast, id: string): RunFinding {
  if (forecast.is !== "goes-on") return { group: forecast.is, id, details: [forecast.reason] };
  const { changed, added } = forecast;
  const details = [
    ...changed.flatMap(({ recorded, found }) => [`Recorded: ${recorded}`, `Found:    ${found}`]),
    ...added.map((write) => `Adds:     ${write}`),
  ];
  if (details.length === 0) return { group: "same", details };
  return { group: changed.some(({ isStored }) => isStored) ? "stored" : "differs", id, details };
}

function describe({ handler, count }: Sample, findings: RunFinding[]): string[] {
  const lines = [
    `${handler}: ${count} asleep${findings.length < count ? `, of which ${findings.length} checked` : ""}`,
  ];
  for (const [group, words] of Object.entries(GROUPS)) {
    const alike = findings.filter((finding) => finding.group === group);
    const [{ id, details = [] } = {}] = alike;
    if (alike.length > 0) lines.push(`  ${alike.length} ${words}${id ? `, such as ${id}` : ""}`);
    lines.push(...details.slice(0, 10).map((detail) => `    ${detail}`));
  }
  // Line breaks are removed, so that a user's text cannot pose as a line of the report.
  return lines.map((line) => escapeControls(line.replace(/\r?\n/g, " ")));
}

async function replay(worker: SealedWorker, copy: RunCopy | "too long"): Promise<RunFinding> {
  if (copy === "too long") return { group: "unclear", details: ["Its history is too long to copy."] };
  const forecast = await within(REPLAY_MS, worker.tool<Forecast>("forecastRun", copy));
  const forgotten = copy.log.includes('"follows":') ? [FORGOTTEN] : [];
  const finding = forecast && findingOf(forecast, copy.id);
  if (finding) return { ...finding, details: [...finding.details, ...forgotten] };
  await worker.restart();
  return { group: "unclear", id: copy.id, details: ["Its handler has hung."] };
}

/**
 * Replays a sample of a bot's sleeping runs with the local code, and prints what would happen to them. `source` is the
 * bot, or a folder with its data. Returns whether any of them would stop, or would differ in a write to a store.
 */
export async function findHarm(
  source: BotLink | string,
  config: string,
  print: (line: string) => void,
): Promise<boolean> {
  const workers: SealedWorker[] = [];
  /** Starts a Worker that runs the local code and can reach no host, on a copy of the folder `state` if given. */
  const start = async (state?: string): Promise<SealedWorker> => {
    needWrangler();
    const [{ buildQuickly }, { SealedWorker }] = await Promise.all([
      import("../../dev/build/rebuild.ts"),
      import("../../dev/stack/sealed-worker.ts"),
    ]);
    const worker = new SealedWorker(workers[0]?.build ?? (await buildQuickly(config)), state);
    workers.push(worker);
    if (state !== undefined) worker.skipped = LONG_AGO_MS;
    await worker.start();
    return worker;
  };
  try {
    const bot = typeof source === "string" ? await linkTo(await start(source)) : source;
    const { samples, isAll } = await sampleRuns(bot);
    let worker: SealedWorker | undefined;
    let isHarmful = false;
    for (const sample of samples) {
      const findings: RunFinding[] = [];
      for await (const copy of copiesOf(bot, sample)) {
        if (!copy) continue;
        worker ??= await start();
        findings.push(await replay(worker, copy));
      }
      describe(sample, findings).forEach(print);
      isHarmful ||= findings.some(({ group }) => group === "stops" || group === "stored");
    }
    if (samples.length === 0) print("No run is asleep.");
    if (!isAll) print(`Only ${MAX_SCOPES} of the bot's scopes were asked, those with long sleeps first.`);
    return isHarmful;
  } finally {
    await Promise.all(workers.map((worker) => worker.end()));
  }
}

async function linkTo(worker: SealedWorker): Promise<BotLink> {
  const bot = new BotLink(worker.url, worker.token);
  bot.objects = await worker.miniflare.listDurableObjectIds("Scope");
  await discover(bot);
  return bot;
}

export const HARM =
  "This code would harm runs that are asleep. Keep their earlier steps as they were, wait until they have ended, or end them with `edgecog runs cancel`.";

export async function checkRuns({ state, config }: Target): Promise<void> {
  if (state !== undefined) needState(state);
  const found = findConfig(config);
  if (await findHarm(state ?? deployedBot(), found, (line) => console.log(line))) throw new Fatal(HARM, 1);
}
