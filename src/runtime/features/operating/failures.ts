import { Context } from "../../../context/index.ts";
import type { Failure } from "../../../extensions/index.ts";
import type { ScopeName } from "../../../protocol/index.ts";
import { delay } from "../../../values/index.ts";
import { now } from "../../platform/clock.ts";
import { earliest } from "../../scope/alarm.ts";
import type { CallsOf, Erasure, Feature, RunInput, RunKind, Trouble } from "../../scope/feature.ts";
import type { Scope } from "../../scope/scope.ts";
import { type RunRepairs, runIdOf } from "./run-repairs.ts";

/**
 * After `onFailure` has been told of a handler's failure, further failures of the same kind are held back for this
 * long. Then it is told of them in one call.
 */
const QUIET_MS = 5 * 60_000;
/** The maximum number of kinds of failure that are tracked at a time. Any further kinds count as one kind. */
const MAX_KINDS = 10;
/** The minimum time between two reports from a scope to the bot scope. */
const REPORT_PAUSE_MS = 1000;
/** After this many lost reports, a scope sends no further report until another run fails. */
const MAX_LOST_REPORTS = 5;
/** The bot scope's store of the scopes that have had stalled or given-up runs in the last `STUCK_MS`. */
const STUCK = "~stuck";
const STUCK_MS = 30 * 86_400_000;
/** The maximum number of scopes that `edgecog doctor` asks for their stalled and given-up runs. */
const MAX_ASKED = 50;

interface FailureInput {
  kind: "failure";
  failure: Failure;
}

/**
 * The setting "failures": for each kind of failure, when `onFailure` may next be told, and what it has yet to hear.
 * This is a stored format.
 */
type Quiet = Record<string, { until: number; held?: Failure | undefined }>;

const kindOf = ({ outcome, handler }: Failure): string => `${outcome} ${handler}`;
const merged = (earlier: Failure | undefined, later: Failure): Failure => ({
  ...later,
  count: later.count + (earlier?.count ?? 0),
});

/**
 * Brings each scope's failures to `onFailure`, which runs in the bot scope, and notes there which scopes have stuck
 * (stalled or given-up) runs.
 */
export class Failures implements Feature {
  static readonly calls = ["noteFailures"] as const;
  readonly runs: { failure: RunKind<FailureInput> } = {
    failure: {
      describe: () => ({ origin: {}, label: { hook: "onFailure" } }),
      handler: ({ failure }) => ({
        extension: "",
        run: (host) => this.#scope.inventory.options.onFailure?.(new Context(host), failure),
      }),
      isUnique: true,
      isUnattended: true,
    },
  };
  readonly #scope: Scope;
  readonly #untold = new Map<string, Failure>();
  #stuck: "no" | "untold" | "told" = "no";
  #isTelling = false;
  #toldAt = 0;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  runFailed(id: string, input: RunInput, { is: outcome, message, name, stack }: Trouble): void {
    const scope = this.#scope;
    if (outcome !== "failed" && this.#stuck === "no") this.#stuck = "untold";
    if (outcome !== "stalled" && input.kind !== "failure" && scope.inventory.options.onFailure) {
      const { guildId, channelId, userId } = scope.kindOf(input).describe(input).origin;
      const runId = outcome === "failed" ? undefined : runIdOf(scope, id);
      const failure = {
        outcome,
        handler: scope.handlerName(input),
        message,
        name,
        stack,
        runId,
        guildId,
        channelId,
        userId,
        count: 1,
      };
      this.#untold.set(kindOf(failure), merged(this.#untold.get(kindOf(failure)), failure));
    }
    if (!this.#isTelling) scope.keepAlive(this.#tell());
  }

  isBusy(): boolean {
    return this.#isTelling;
  }

  async noteFailures(from: ScopeName, failures: Failure[], isStuck: boolean): Promise<void> {
    if (isStuck) this.#scope.values.write(STUCK, from, () => JSON.stringify({ until: now() + STUCK_MS }));
    this.wake(now());
    const quiet = { ...this.#quiet };
    for (const failure of failures) {
      const kind = kindOf(failure) in quiet || Object.keys(quiet).length < MAX_KINDS ? kindOf(failure) : "others";
      const known = quiet[kind];
      quiet[kind] = known ? { ...known, held: merged(known.held, failure) } : this.#start(failure);
    }
    if (failures.length > 0) this.#save(quiet);
  }

  nextWake(): number | undefined {
    return earliest(...Object.values(this.#quiet).map(({ until, held }) => held && until));
  }

  wake(time: number): void {
    const all = Object.entries(this.#quiet);
    if (all.every(([, { until }]) => until > time)) return;
    const next = all.flatMap(([kind, quiet]) => {
      if (quiet.until > time) return [[kind, quiet]];
      return quiet.held ? [[kind, this.#start(quiet.held)]] : [];
    });
    this.#save(Object.fromEntries(next));
  }

  erase({ id, isDry }: Erasure): undefined {
    if (isDry || !JSON.stringify(this.#quiet).includes(id)) return;
    this.#save(JSON.parse(JSON.stringify(this.#quiet), (_, value) => (value === id ? undefined : value)));
  }

  async countStuck(): Promise<number> {
    const scopes = this.#scope.values.entries(STUCK, { sort: "id", limit: MAX_ASKED });
    const counts = await Promise.all(
      scopes.map(
        async ([name]) => (await this.#scope.at<CallsOf<typeof RunRepairs>>(name as ScopeName).listRuns(true)).count,
      ),
    );
    return counts.reduce((sum, count) => sum + count, 0);
  }

  get #quiet(): Quiet {
    return this.#scope.db.get("failures") ?? {};
  }

  #save(quiet: Quiet): void {
    this.#scope.db.set("failures", quiet);
    this.#scope.changed();
  }

  #start(failure: Failure): Quiet[string] {
    this.#scope.enqueue<FailureInput>(`failure ${crypto.randomUUID()}`, { kind: "failure", failure });
    return { until: now() + QUIET_MS };
  }

  /**
   * Sends the bot scope the failures that it has yet to hear of. The failures in a lost report are not sent again,
   * since the log has each. The news of stuck runs is sent again, because `edgecog doctor` would otherwise not ask this
   * scope.
   */
  async #tell(): Promise<void> {
    this.#isTelling = true;
    let lost = 0;
    while (lost < MAX_LOST_REPORTS && (this.#untold.size > 0 || this.#stuck === "untold")) {
      await delay(Math.max(0, this.#toldAt + REPORT_PAUSE_MS - Date.now()));
      const [failures, isStuck] = [[...this.#untold.values()], this.#stuck === "untold"];
      this.#untold.clear();
      this.#toldAt = Date.now();
      try {
        await this.#scope.at<CallsOf<typeof Failures>>("bot").noteFailures(this.#scope.name, failures, isStuck);
        if (isStuck) this.#stuck = "told";
      } catch {
        lost++;
      }
    }
    this.#isTelling = false;
  }
}
