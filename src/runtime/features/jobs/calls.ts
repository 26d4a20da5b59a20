import {
  DefinitionError,
  ExtensionNotLoadedError,
  LimitError,
  type RecordedError,
  recordError,
  reviveError,
} from "../../../errors/index.ts";
import type { Origin, ScopeName } from "../../../protocol/index.ts";
import { returned, unlistedTask } from "../../../tasks/index.ts";
import { checkPayload, fingerprint, STAND_IN, within } from "../../../values/index.ts";
import { now } from "../../platform/clock.ts";
import type { RunAddress } from "../../scope/calls.ts";
import type { CallsOf, Feature, RunInput, RunKind, Trouble } from "../../scope/feature.ts";
import type { Run } from "../../scope/run.ts";
import type { Scope } from "../../scope/scope.ts";
import { heldLocks } from "../locks/locks.ts";
import { type Signals, untilSignalled } from "../waits/signals.ts";
import { answerTo, type JobReceipt, jobHandler, keepAnswer, originIn, receiptOf } from "./job-run.ts";

/** The maximum length of a chain of jobs that call each other. */
const MAX_DEPTH = 8;
const MAX_RESULT_BYTES = 64 * 1024;
const MAX_ROUTE_WAIT_MS = 30_000;
/**
 * How long the request of a job's caller is held open for the outcome. After that, the caller parks until the job wakes
 * it, or asks again if it is a route.
 */
const HOLD_MS = 3000;

/** The input of a called job's run, and so a stored format. */
interface CallInput {
  kind: "call";
  name: string;
  data: unknown;
  origin: Origin;
  receipt: JobReceipt;
  /**
   * The calling run, which is woken when the job ends. It is `null` for a route, which cannot park and asks again
   * instead.
   */
  caller: RunAddress | null;
  /** The names of the jobs whose calls have led to this one. */
  through: string[];
  callersLocks: string[];
}

/** How a called job ended. This is a stored format. */
interface JobOutcome {
  value?: unknown;
  error?: RecordedError;
}

type JobCallsStub = CallsOf<typeof JobCalls>;

const runIdOf = ({ id }: JobReceipt): string => `call ${id}`;
const LOST: JobOutcome = {
  error: recordError(
    new Error("The job that this handler called was cancelled, erased or given up. `edgecog runs` shows more."),
  ),
};

/** Runs the jobs that handlers call, and keeps each outcome until its caller has had time to fetch it. */
export class JobCalls implements Feature {
  static readonly calls = ["startCall", "followCall"] as const;
  static readonly whenBlank = { followCall: LOST };
  readonly runs: { call: RunKind<CallInput> } = {
    call: {
      describe: ({ name, origin, callersLocks }) => ({ origin, label: { job: name, ...origin }, callersLocks }),
      handler: (input) => {
        const job = jobHandler(this.#scope, input.name, input.data);
        return job && { ...job, run: (run) => this.#perform(run, input, () => job.run(run)) };
      },
      isUnique: true,
      hasLocalId: true,
      isUnattended: true,
      endsWithHandler: true,
    },
  };
  readonly #scope: Scope;
  /** The callers' requests that are being held open, keyed by the id of the job's run. */
  readonly #held = new Map<string, { release(): void; canPark: boolean }>();

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  /**
   * Starts the called job, unless an earlier try of the request has started it. Then waits for its outcome, as
   * `followCall` does.
   */
  async startCall(input: CallInput): Promise<JobOutcome | undefined> {
    const { extensions, runner } = this.#scope;
    const { name, receipt, caller } = input;
    await extensions.renew();
    if (!answerTo(this.#scope, receipt) && !runner.knows(runIdOf(receipt))) {
      // The call is refused if the job's extension is off, since the caller would wait until somebody turned it on.
      const off = extensions.registry.tasks.has(name) ? undefined : jobHandler(this.#scope, name, input.data);
      if (off) return { error: recordError(new ExtensionNotLoadedError(off.extension)) };
      this.#scope.enqueue(runIdOf(receipt), input);
    }
    return this.followCall(receipt, caller !== null);
  }

  /**
   * Returns the job's outcome, or `undefined` if there is none within `HOLD_MS`. If the caller `canPark`, it returns as
   * soon as the job parks.
   */
  async followCall(receipt: JobReceipt, canPark: boolean): Promise<JobOutcome | undefined> {
    const { runner } = this.#scope;
    const id = runIdOf(receipt);
    const outcome = (): JobOutcome | undefined =>
      answerTo(this.#scope, receipt) ?? (runner.isOpen(id) ? undefined : LOST);
    const isParked = !runner.awake.has(id) && this.#scope.runs.find(id)?.state === "waiting";
    if (outcome() || (canPark && isParked)) return outcome();
    const { promise, resolve: release } = Promise.withResolvers<void>();
    const held = { release, canPark };
    this.#held.set(id, held);
    await within(HOLD_MS, promise);
    if (this.#held.get(id) === held) this.#held.delete(id);
    return outcome();
  }

  runParked(id: string): void {
    if (this.#held.get(id)?.canPark) this.#held.get(id)?.release();
  }

  runEnded(id: string): void {
    this.#held.get(id)?.release();
  }

  runFailed(_: string, input: RunInput, { is }: Trouble): void {
    if (input.kind !== "call" || is === "failed" || is === "stalled") return;
    // Wakes the caller of a job that was given up. If this call is lost, the caller asks again by itself.
    const { caller, receipt } = input as CallInput;
    if (caller) this.#scope.keepAlive(signal(this.#scope.at(caller.scope), caller, receipt).catch(() => {}));
  }

  async #perform(run: Run, { name, receipt, caller }: CallInput, job: () => unknown): Promise<void> {
    const outcome: JobOutcome = {};
    try {
      outcome.value = plainResult(name, await job());
    } catch (error) {
      outcome.error = recordError(error);
    }
    await run.writeHere("answer", "", () => void keepAnswer(this.#scope, receipt, outcome));
    const isHeard = await run.execution.remote({ what: "tell the caller", kind: "effect" }, async () => {
      if (this.#held.has(run.details.id)) return true;
      if (caller) await run.call(caller.scope, (there: Signals) => signal(there, caller, receipt));
      return caller !== null;
    });
    if (!isHeard && outcome.error) throw reviveError(outcome.error);
  }
}

const signal = async (there: Signals, { run }: RunAddress, { id }: JobReceipt): Promise<void> => there.signal(run, id);

function plainResult(name: string, result: unknown): unknown {
  const what = `The job "${name}" has run, but its result`;
  const value = returned(result);
  checkPayload(value, MAX_RESULT_BYTES, what, "Return less, or a page at a time.");
  return value;
}

/**
 * Implements `job.call` for the caller: starts the job in `scope`, waits for it, and returns its result or throws its
 * error.
 */
export async function callJob(
  run: Run,
  name: string,
  data: unknown,
  origin: Origin,
  scope: ScopeName,
): Promise<unknown> {
  const { execution, details, address } = run;
  const { canPark } = details;
  const outer = details.input.kind === "call" ? (details.input as CallInput) : undefined;
  const through = outer ? [...outer.through, outer.name] : [];
  if (execution.isNested)
    throw new DefinitionError(
      "A run cannot call a job inside ctx.once or a check, or in the source of a stream. Call it in the handler itself.",
    );
  if (through.length >= MAX_DEPTH) {
    const problem = `Jobs can call each other ${MAX_DEPTH} deep, and "${name}" is called through ${through.join(", ")}.`;
    return run.steps.refuse(new LimitError(`${problem} Use a loop, or schedule the job.`, MAX_DEPTH));
  }
  const request = { name, data, origin: originIn(scope, run, origin), through, callersLocks: heldLocks(run) };
  const [what, shown] = [`call ${name} in ${scope}`, JSON.stringify(data ?? null)];
  const until = now() + MAX_ROUTE_WAIT_MS;
  const spec = { what, digest: fingerprint(shown), shown, kind: "write", saveAtOnce: true } as const;
  const started = await execution.remote({ ...spec, standIn: () => null }, async (attempt) => {
    if (!run.scope.extensions.findOwn(({ tasks }) => tasks.get(name))) throw unlistedTask(name);
    const receipt = receiptOf(run, attempt);
    const input: CallInput = { kind: "call", ...request, receipt, caller: canPark ? address : null };
    return { receipt, outcome: await run.call(scope, (there: JobCallsStub) => there.startCall(input)) };
  });
  if (!started) return STAND_IN;
  const { receipt } = started;
  const follow = (): Promise<JobOutcome | undefined> => {
    if (canPark || now() < until) return run.call(scope, (there: JobCallsStub) => there.followCall(receipt, canPark));
    const problem = `This route has waited 30 s for the job "${name}", the limit. The job goes on.`;
    throw new LimitError(
      `${problem} If it can take this long, schedule the job instead of calling it.`,
      MAX_ROUTE_WAIT_MS,
    );
  };
  const outcome = started.outcome ?? (await untilSignalled(run, `outcome of ${what}`, follow, receipt.id));
  if (outcome.error) throw reviveError(outcome.error);
  // In a rehearsal, `untilSignalled` returns a string instead of an outcome.
  return typeof outcome === "object" ? outcome.value : STAND_IN;
}
