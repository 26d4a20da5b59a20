import {
  type Audience,
  type Env,
  type Host,
  inFrame,
  type Say,
  type Service,
  type Speaker,
  type Trace,
} from "../../context/index.ts";
import type { Origin, ScopeName } from "../../protocol/index.ts";
import { inEnglish } from "../../text/index.ts";
import { delay, fingerprint } from "../../values/index.ts";
import type { Execution } from "../engine/execution.ts";
import { RunSteps } from "../engine/run-steps.ts";
import { Interruption } from "../engine/types.ts";
import { playgroundTraceOf } from "../platform/trace.ts";
import type { RunAddress } from "./calls.ts";
import type { Handler, RunDescription, RunInput } from "./feature.ts";
import { RunLink } from "./run-link.ts";
import type { Scope } from "./scope.ts";
import { speakerIn } from "./speaker.ts";

/** The pauses before each retry of a call to another scope. They are enough to ride out that scope's restart. */
const RETRY_MS = [100, 1000];

export interface RunDetails extends RunDescription {
  id: string;
  input: RunInput;
  extension: string;
  /** False for a run that is never stored, such as a route's, which must wait in memory or not at all. */
  canPark: boolean;
}

/** One pass of a run, as `ctx` and the features use it to take steps. */
export class Run implements Host {
  readonly scope: Scope;
  readonly execution: Execution;
  readonly details: RunDetails;
  readonly address: RunAddress;
  readonly env: Env;
  readonly origin: Origin;
  readonly link: RunLink;
  readonly steps: RunSteps;
  readonly speaker: Speaker | undefined;
  readonly trace: Trace | undefined;
  readonly #services = new Map<Service<unknown>, unknown>();

  constructor(scope: Scope, execution: Execution, details: RunDetails) {
    const { id, input, origin, locale } = details;
    this.scope = scope;
    this.execution = execution;
    this.details = details;
    this.address = { scope: scope.name, run: id };
    this.env = scope.env as Env;
    this.origin = origin;
    this.trace = execution.trace;
    this.speaker = speakerIn(scope, { ...origin, locale }, this);
    const translation = this.speaker?.translation;
    const { isUnattended = false, hasLocalId } = scope.kindOf(input);
    // Discord remembers a nonce for the whole bot, so an id that is unique only in its scope gets the scope's name.
    this.link = new RunLink(scope, execution, hasLocalId ? `${scope.name} ${id}` : id, isUnattended, translation);
    this.steps = new RunSteps(execution, translation?.kept);
  }

  async say(audience: Audience): Promise<Say> {
    return this.speaker?.say(audience) ?? inEnglish;
  }

  use<Methods>(service: Service<Methods>): Methods {
    if (!this.#services.has(service)) {
      const provider = this.scope.providerOf(service);
      if (!provider) throw new Error(`No feature of this bot provides ${service.name}.`);
      this.#services.set(service, provider.make(this));
    }
    return this.#services.get(service) as Methods;
  }

  has(service: Service<unknown>): boolean {
    return this.scope.providerOf(service) !== undefined;
  }

  report(error: unknown, fields?: object): void {
    if (!this.#isNews()) return;
    this.trace?.note({ is: "error", error });
    this.scope.report("handler-failed", error, { extension: this.details.extension, ...this.details.label, ...fields });
    inFrame(undefined, () => this.scope.runFailed(this.details.id, this.details.input, "failed", error));
  }

  warn(event: string, error: unknown): void {
    const { extension, label } = this.details;
    if (this.#isNews()) this.scope.report(event, error, { level: "warn", extension, ...label });
  }

  /**
   * Returns the name of a step whose `key` includes an extension's name. If the step was recorded under a former name
   * of that extension, it keeps the recorded name.
   */
  stepName(key: string, nameWith: (key: string) => string): string {
    const { replay, frame } = this.execution;
    const former = this.scope.inventory.renames.formerKeys(key).map(nameWith);
    return former.find((what) => replay.peek({ what, round: frame.round })) ?? nameWith(key);
  }

  /** Takes a step that reads this scope's storage. */
  readHere<T>(what: string, read: () => T, kind: "read" | "hint" = "read"): Promise<T> {
    return this.execution.local({ what, kind, inMemory: true }, () => ({ value: read(), wrote: false }));
  }

  /**
   * Takes a step that writes to this scope's storage, and then updates the alarm. `detail` has the arguments that
   * `what` leaves out, and `standIn` is the step's result in a rehearsal.
   */
  writeHere<T>(what: string, detail: string, write: (key: string) => T, standIn?: T): Promise<T> {
    const spec = {
      what,
      digest: fingerprint(detail),
      kind: "write",
      standIn: () => standIn,
      shown: detail || undefined,
    } as const;
    return this.execution.local(spec, ({ key }) => {
      const value = write(key);
      this.scope.changed();
      return { value, wrote: true };
    });
  }

  /**
   * Calls another scope from inside a step, with retries. If that scope stays out of reach, nobody knows whether the
   * call was applied, so the run is interrupted and tried again later.
   */
  async call<Calls, T>(scope: ScopeName, call: (there: Calls) => Promise<T>): Promise<T> {
    for (let tries = 0; ; tries++) {
      try {
        return await call(this.scope.at(scope));
      } catch (cause) {
        const pause = (cause as { overloaded?: boolean }).overloaded ? undefined : RETRY_MS[tries];
        if (pause === undefined) throw new Interruption(`The scope ${scope} could not be reached.`, { cause });
        await delay(pause);
      }
    }
  }

  /**
   * Returns whether to log an error. A rehearsal logs none. Outside a step, each call is counted, so that a replay does
   * not log the errors that an earlier pass has logged.
   */
  #isNews(): boolean {
    const { here, replay, isNested } = this.execution;
    return !replay.isRehearsal && (isNested || here.isFirst("reported"));
  }
}

/**
 * Returns the function that runs one pass for an input, or `undefined` if the deployed code lacks the handler. The
 * function does not reject.
 */
export function handlerFor(
  scope: Scope,
  id: string,
  given: RunInput,
  execution: Execution,
): (() => Promise<void>) | undefined {
  const kind = scope.kindOf(given);
  // The input may not be stored yet, so the handler gets a copy that it is free to change.
  const find = (): Handler | undefined => kind.handler(copy(given), execution);
  const handler = scope.first((feature) => feature.chooseHandler?.(execution, find)) ?? find();
  if (!handler) return undefined;
  const trace = execution.replay.isRehearsal ? undefined : playgroundTraceOf(scope.name, id, given);
  execution.trace = trace;
  const run = new Run(scope, execution, {
    ...kind.describe(given),
    id,
    input: given,
    extension: handler.extension,
    canPark: true,
  });
  const pass = async (): Promise<void> => {
    try {
      await handler.run(run);
    } catch (error) {
      run.report(error);
    }
  };
  return trace ? () => trace.around(pass) : pass;
}

/** Copies plain data deeply, several times as fast as `structuredClone`. */
function copy<T>(value: T): T {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(copy) as T;
  const own = { ...value };
  for (const key in own) own[key] = copy(own[key]);
  return own;
}
