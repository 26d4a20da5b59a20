import type { ShownRun, Step, TracedCall } from "./wire.ts";

const MAX_RUNS = 100;
/**
 * The maximum number of steps, of HTTP calls and of checks that the playground keeps for one run. Later ones are
 * dropped.
 */
const MAX_ITEMS = 100;
const MAX_TEXT = 600;
const MAX_STACK = 3000;
const CUT_OFF = "workerd was killed during this run. If the run was stored or its event comes again, it goes on.";
const GIVEN_UP = "The Worker stopped answering during this run, so Restart gave the run up. Look for an endless loop.";

const isAwake = ({ state }: ShownRun): boolean => state === "running" || state === "restart";

/** A line that src/dev/stack/entry/trace.js writes. `at` is the real time, and not the bot's. */
export type TraceLine = { run: string; at: number } & (
  | ({ is: "pass" } & Pick<ShownRun, "kind" | "name" | "cause" | "user">)
  | { is: "command"; name: string }
  | { is: "check"; name: string; refusal?: string }
  | { is: "arguments"; args: [string, string][] }
  | { is: "error"; error: string; stack?: string }
  | ({ is: "step"; isOver: boolean } & Omit<Step, "ms">)
  | ({ is: "call"; made?: string } & TracedCall)
  | { is: "given-up" }
  | { is: "trouble"; how: "failed" | "stalled" | "stopped" | "set-aside"; message: string }
  | { is: "ending"; how: ShownRun["state"]; until?: number; error?: string }
);

interface TracedRun {
  run: ShownRun;
  wokeAt: number;
  /** When each open step began, on the bot's clock. */
  open: Map<number, number>;
}

/** Assembles the newest runs from their trace lines. */
export class Traces {
  readonly #kept = new Map<string, TracedRun>();
  readonly #hide: (text: string, max: number) => string;

  /** The id of the run that wrote the latest line. */
  #latest: string | undefined;

  constructor(hide: (text: string, max: number) => string) {
    this.#hide = hide;
  }

  /** The runs, with the most recently woken run first. */
  get runs(): ShownRun[] {
    return Array.from(this.#kept.values(), ({ run }) => run).reverse();
  }

  get awake(): ShownRun[] {
    return this.runs.filter(isAwake);
  }

  /** The run whose code was last seen to be at work, and so the likely cause if the Worker does not answer. */
  get suspect(): ShownRun | undefined {
    const { awake } = this;
    return awake.find(({ id }) => id === this.#latest) ?? awake[0];
  }

  /** Marks the runs that were awake as cut off. Call it when workerd is killed. */
  cutOff(): void {
    for (const run of this.awake) Object.assign(run, { state: "cut-off", why: CUT_OFF });
  }

  add(json: string, skipped: number): void {
    const line: TraceLine = JSON.parse(json, (key, value) =>
      typeof value === "string" ? this.#hide(value, key === "stack" ? MAX_STACK : MAX_TEXT) : value,
    );
    this.#latest = line.run;
    if (line.is === "pass") return this.#begin(line, skipped);
    const kept = this.#kept.get(line.run);
    if (!kept) return;
    const { run } = kept;
    switch (line.is) {
      case "command":
        run.name = line.name;
        return;
      case "check":
        // Checks are appended without looking for repeats, because a run repeats them only if a crash has lost their
        // outcome.
        if (run.checks.length < MAX_ITEMS) run.checks.push({ name: line.name, refusal: line.refusal });
        return;
      case "arguments":
        run.args = line.args;
        return;
      case "error":
        if (!run.error) Object.assign(run, { error: line.error, stack: line.stack });
        return;
      case "step":
        return addStep(kept, line, line.at + skipped);
      case "call": {
        const { method, path, status, ms, body, refusal, made } = line;
        if (run.calls.length >= MAX_ITEMS) return void run.omitted++;
        run.calls.push({ method, path, status, ms, body, refusal });
        if (made) run.made.push(made);
        return;
      }
      case "given-up":
        Object.assign(run, { state: "given-up", why: GIVEN_UP });
        return;
      case "trouble":
        if (line.how !== "failed") Object.assign(run, { state: line.how, why: line.message });
        return;
      case "ending":
        if (run.state !== "given-up") Object.assign(run, { state: line.how, until: line.until, why: line.error });
        run.ms += line.at - kept.wokeAt;
        kept.wokeAt = line.at;
    }
  }

  #begin({ run: id, at, kind, name, cause, user }: TraceLine & { is: "pass" }, skipped: number): void {
    // Typing can start many autocomplete runs, so earlier autocomplete runs are dropped unless they failed.
    if (kind === "autocomplete")
      for (const [key, { run }] of this.#kept) if (run.kind === kind && !run.error) this.#kept.delete(key);
    const old = this.#kept.get(id);
    const run: ShownRun = old?.run ?? {
      ...{ id, kind, name, cause, user, at: at + skipped, state: "running", passes: 0, ms: 0, omitted: 0 },
      ...{ made: [], checks: [], steps: [], calls: [] },
    };
    Object.assign(run, { state: "running", until: undefined, why: undefined, passes: run.passes + 1 });
    this.#kept.delete(id);
    this.#kept.set(id, { run, wokeAt: at, open: old?.open ?? new Map() });
    for (const key of this.#kept.keys()) if (this.#kept.size > MAX_RUNS) this.#kept.delete(key);
  }
}

function addStep({ run, open }: TracedRun, line: TraceLine & { is: "step" }, time: number): void {
  const { step, what, parent, given, isOver, until, result, error } = line;
  const isEngines = line.isEngines || run.steps.some((other) => other.step === parent && other.isEngines);
  const found = run.steps.findIndex((other) => other.step === step);
  if (found < 0 && run.steps.length >= MAX_ITEMS) return void (isOver && run.omitted++);
  const ms = isOver ? time - (open.get(step) ?? time) : undefined;
  run.steps[found < 0 ? run.steps.length : found] = { step, what, parent, isEngines, given, ms, until, result, error };
  if (isOver) open.delete(step);
  else open.set(step, time);
}
