import { STORES } from "../../context/index.ts";
import { type RecordedError, recordError } from "../../errors/index.ts";
import { Lifecycle, type LifecycleRequest, readStarted, STARTED_SLOT } from "../../extensions/index.ts";
import { fingerprint } from "../../values/index.ts";
import type { Signals } from "../features/waits/signals.ts";
import { now } from "../platform/clock.ts";
import type { RunAddress } from "../scope/calls.ts";
import type { Feature, RunKind } from "../scope/feature.ts";
import type { Run } from "../scope/run.ts";
import type { Scope } from "../scope/scope.ts";
import { storedChoices } from "./choices.ts";

const OUTCOMES = "~outcome";
/** The least time for which the outcome of a request to load or unload is kept for the caller to fetch. */
const OUTCOME_MS = 7 * 86_400_000;

/** How a request to load or unload extensions ended. This is a stored format. */
interface LifecycleOutcome {
  until: number;
  error?: RecordedError;
}

interface LifecycleInput {
  kind: "lifecycle";
  request: LifecycleRequest;
  /**
   * The run to wake at the end. It is `null` for the owner, who polls for the outcome, and absent if nobody wants the
   * outcome.
   */
  caller?: RunAddress | null;
}

/** Runs the loading and unloading of extensions, and the hooks that a deploy has made due. */
export class LifecycleRuns implements Feature {
  static readonly calls = ["performLifecycle"] as const;
  readonly runs: { lifecycle: RunKind<LifecycleInput> } = {
    lifecycle: {
      describe: ({ request }) => ({ origin: {}, label: { lifecycle: request.op } }),
      handler: (input) => ({ extension: "", run: (run) => perform(run, input) }),
      endsWithHandler: true,
    },
  };
  readonly #scope: Scope;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  tick(): void {
    this.startUp();
  }

  /**
   * Starts the run for a request to load or unload extensions, unless it has been started. Returns its outcome, or
   * `undefined` while there is none.
   */
  async performLifecycle(
    request: LifecycleRequest,
    caller: RunAddress | null,
    key: string,
  ): Promise<LifecycleOutcome | undefined> {
    const { runner, values } = this.#scope;
    const id = `lifecycle ${fingerprint(JSON.stringify([caller, key]))}`;
    const outcome = values.read(OUTCOMES, id);
    if (outcome) return JSON.parse(outcome);
    if (runner.knows(id))
      return runner.isOpen(id)
        ? undefined
        : { until: 0, error: { thrown: "The run that loads extensions was given up. The log says why." } };
    this.#scope.enqueue<LifecycleInput>(id, { kind: "lifecycle", request, caller });
    await runner.catchUp();
    return undefined;
  }

  /**
   * Queues the start-up run if it is due. That run calls `onStart`, and any `onLoad` or `onUnload` that is still owed.
   */
  startUp(): void {
    const due = this.dueStart();
    if (due && !this.#scope.runner.knows(due.id))
      this.#scope.enqueue<LifecycleInput>(due.id, { kind: "lifecycle", request: due.request });
  }

  /** Returns the run that is due to call the start-up hooks, or `undefined` if those have all ended. */
  dueStart(): { id: string; request: LifecycleRequest } | undefined {
    const { inventory, values, env } = this.#scope;
    const choices = storedChoices(values);
    const started = readStarted(values.read(STARTED_SLOT.store, STARTED_SLOT.id), inventory);
    const loaded = inventory.loaded(choices);
    const version = env.CF_VERSION_METADATA?.id;
    const unsettled = inventory.entries.filter((entry) => {
      const { name, onLoad, onUnload } = entry.extension;
      const isSettled = loaded.includes(entry) === started.names.includes(name) || started.failed.includes(name);
      return (onLoad || onUnload) && !isSettled;
    });
    const isNew = version !== undefined && version !== started.version;
    const awaitsDeploy = started.failed.length > 0 || loaded.some(({ extension }) => extension.onStart);
    if (unsettled.length === 0 && !(isNew && awaitsDeploy)) return undefined;
    const id = `lifecycle ${fingerprint(JSON.stringify([choices.revision, started, version, unsettled.map(({ name }) => name), Math.floor(now() / 60_000)]))}`;
    return { id, request: { op: "start", version } };
  }
}

async function perform(run: Run, { request, caller }: LifecycleInput): Promise<void> {
  const running = new Lifecycle(run, run.scope.inventory).run(request);
  if (caller === undefined) return running;
  const error = await running.then(
    () => undefined,
    (thrown: unknown) => recordError(thrown),
  );
  const outcome = (): string => JSON.stringify({ until: now() + OUTCOME_MS, error } satisfies LifecycleOutcome);
  await run.use(STORES).write({ scope: "bot", store: OUTCOMES, id: run.details.id }, "outcome", outcome);
  // Wakes the calling run. If this call is lost, that run asks for the outcome again by itself.
  if (caller) await run.scope.at<Signals>(caller.scope).signal(caller.run);
}
