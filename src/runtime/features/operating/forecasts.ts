import { type Forecast, type RunCopy, redact, type Sleepers } from "../../../protocol/index.ts";
import { within } from "../../../values/index.ts";
import { DryReplay, withTimeUp } from "../../engine/dry-replay.ts";
import { Execution } from "../../engine/execution.ts";
import { describeMismatch, type ReplayPlan } from "../../engine/replay.ts";
import type { Ending, Finding } from "../../engine/types.ts";
import { unkeptStore } from "../../engine/unkept-store.ts";
import { allSecretsOf } from "../../platform/log.ts";
import type { RunInput } from "../../scope/feature.ts";
import { handlerFor } from "../../scope/run.ts";
import type { Scope } from "../../scope/scope.ts";
import { runIdOf } from "./run-repairs.ts";

/**
 * The maximum number of sleeping runs of each handler that a scope offers to `edgecog runs check`. They are picked at
 * even steps from the list of the handler's runs, which is sorted by state and waking time.
 */
const MAX_NAMED = 10;
/**
 * A run whose log has more characters than this is not copied, since passing it on might take the Worker too much CPU
 * time.
 */
const MAX_LOG_LENGTH = 2_000_000;
const PASS_MS = 20_000;
const GONE = "Its handler is gone. If its extension has a new name, list the old one in `formerly`.";

/**
 * Serves `edgecog runs check`. The live bot returns copies of its sleeping runs, and a local bot replays those in the
 * new code.
 */
export class Forecasts {
  static readonly calls = ["surveyRuns", "copyRun", "forecastRun"] as const;
  static readonly whenBlank = { surveyRuns: [], copyRun: null };
  readonly #scope: Scope;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  async surveyRuns(): Promise<Sleepers[]> {
    const sql = `SELECT id, input FROM edgecog_runs
      WHERE state IN ('waiting', 'limited') AND wake_at IS NOT NULL ORDER BY state, wake_at`;
    const byHandler = new Map<string, string[]>();
    for (const [id, input] of this.#scope.db.cells<[string, string]>(sql)) {
      // The custom ids of one handler differ in their parameters, so those are cut off.
      const handler = this.#scope.handlerName(JSON.parse(input)).replace(/^(component [^:\d]*[:\d]).*/s, "$1…");
      const ids = byHandler.get(handler) ?? [];
      byHandler.set(handler, ids);
      ids.push(id);
    }
    return Array.from(byHandler, ([handler, ids]) => {
      const stride = Math.ceil(ids.length / MAX_NAMED);
      return { handler, count: ids.length, runs: ids.filter((_, index) => index % stride === 0) };
    });
  }

  /**
   * Returns what another bot needs to replay a run. Returns `null` for a run that has ended meanwhile, and for a run of
   * a pushed extension, which a deploy does not change.
   */
  async copyRun(run: string): Promise<RunCopy | "too long" | null> {
    const scope = this.#scope;
    const { input, log } = scope.runs.load(run);
    if (!input || log.includes('\n{"fact":"pushed","value":{') || log.startsWith('{"fact":"pushed","value":{'))
      return null;
    if (log.length > MAX_LOG_LENGTH) return "too long";
    return {
      scope: scope.name,
      run,
      id: runIdOf(scope, run),
      botId: scope.botId,
      secret: scope.secretOf(run),
      input,
      log,
    };
  }

  /**
   * Replays a copied run with no effects, and returns what this code would do to it. Only the local tools call this.
   */
  async forecastRun(copy: RunCopy): Promise<Forecast> {
    this.#scope.db.set("botId", copy.botId);
    const forecast = await this.#play({ ...copy, log: withTimeUp(copy.log) }, { mode: "lenient", reserved: [] });
    const secrets = allSecretsOf(this.#scope.env);
    return JSON.parse(JSON.stringify(forecast), (_, value) =>
      typeof value === "string" ? redact(value, secrets) : value,
    );
  }

  async #play(copy: RunCopy, plan: ReplayPlan): Promise<Forecast> {
    const findings: Finding[] = [];
    const { promise, resolve: ended } = Promise.withResolvers<Ending>();
    const store = unkeptStore({ secret: () => copy.secret, ended, found: (finding) => findings.push(finding) });
    const execution: Execution = new Execution(copy.log, store, {
      recovering: false,
      replay: (history) => new DryReplay(history, plan, () => queueMicrotask(() => execution.cancel())),
    });
    const handler = handlerFor(this.#scope, copy.run, JSON.parse(copy.input) as RunInput, execution);
    if (!handler) return { is: "stops", reason: GONE };
    execution.run(handler);
    const ending = await within(PASS_MS, promise);
    execution.cancel();
    if (ending?.is === "restart") return this.#play(copy, ending.plan);
    return forecastOf(ending, execution.replay as DryReplay, findings);
  }
}

function forecastOf(ending: Ending | undefined, replay: DryReplay, findings: Finding[]): Forecast {
  const outside = findings.find((finding) => finding.is === "repeated")?.what;
  const needs = outside ? `${outside} outside ctx.once` : replay.unknown && `the new step "${replay.unknown}"`;
  if (ending?.is === "stopped") return { is: "stops", reason: ending.reason };
  if (ending?.is === "changed") {
    const reason = describeMismatch(ending);
    const hasOnlyReturned = ending.found === undefined || ending.found === "the handler's end";
    if (!(outside || (needs && hasOnlyReturned))) return { is: "stops", reason };
    return { is: "unclear", reason: `It depends on ${needs}, which has no real answer here. ${reason}` };
  }
  if ((!ending || ending.is === "interrupted") && replay.isBehind)
    return { is: "unclear", reason: "Its handler does not get through its recorded steps here." };
  return { is: "goes-on", changed: findings.filter((finding) => finding.is === "write-changed"), added: replay.added };
}
