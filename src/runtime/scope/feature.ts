// How a feature plugs into the scope. CONTRIBUTING.md explains it with an example.
import type { Service } from "../../context/index.ts";
import type { Envelope, Origin, ScopeInterest, Subject, Tally, WaitInterest } from "../../protocol/index.ts";
import type { Execution } from "../engine/execution.ts";
import type { Parking, RunRules } from "../engine/runner-scope.ts";
import type { DeliveryReceipt } from "./calls.ts";
import type { Arrival } from "./delivery.ts";
import type { Run } from "./run.ts";
import type { Scope } from "./scope.ts";

/**
 * A part of the scope, which implements whichever of these members it needs. Times are those of `now()`, which a test
 * can move.
 */
export interface Feature {
  /** The services that the feature offers to handlers. */
  readonly services?: readonly Provider[];
  /** The kinds of run that the feature starts, keyed by the `kind` of their input. */
  readonly runs?: Record<string, RunKind<never>>;

  /** May choose the handler for a pass of any run. `find` looks for the handler in the usual way. */
  chooseHandler?(execution: Execution, find: () => Handler | undefined): Handler | undefined;

  /**
   * Is called for the events of a delivery that no `takeAll` has taken, in gateway order. It must not wait: work that
   * needs Discord or another scope goes to `arrival.aside`, or into a run.
   */
  take?(arrival: Arrival): void;
  /** May add to what the bridge is told about a delivery that came at `receivedAt`. */
  acknowledge?(receipt: DeliveryReceipt, receivedAt: number): void;
  /** May take a whole delivery, which then bypasses the queue of the scope's other events. */
  takeAll?(events: Envelope[]): Promise<DeliveryReceipt> | undefined;
  /** Answers an HTTP request that the Worker has passed on, or returns `undefined` to leave it to the next feature. */
  fetch?(request: Request): Promise<Response> | undefined;
  socketMessage?(message: string | ArrayBuffer): void;
  socketClosed?(): void;

  /**
   * Returns when the feature next has work to start. The scope's alarm fires by then, and a test's `skip` pauses there
   * to let the work run.
   */
  nextWake?(): number | undefined;
  /**
   * Returns the time at which a test's skip to `until` must next pause for a loop, if any. With `merges`, the skip
   * passes over all but a loop's last tick up to `until`, and does not pause at all for an `every` loop.
   */
  nextTick?(until: number, merges: boolean): number | undefined;
  /**
   * Returns when the scope's alarm must next fire for this feature, as for a cleanup. Unlike with `nextWake`, a test's
   * `skip` does not pause there.
   */
  nextAlarm?(): number | undefined;
  /** Returns when the cron trigger should check the scope in case the alarm is lost, if that is not at `nextWake`. */
  nextCheck?(): number | undefined;
  /**
   * Does what is due by `time`. It is called whenever the alarm or the cron trigger wakes the scope, even if nothing is
   * due, unless an import has paused the scope.
   */
  wake?(time: number): void;
  /** Is called when the cron trigger fires, and only in the bot scope. */
  tick?(): void | Promise<void>;
  /** Returns whether the feature has work under way, for which a test must wait before the bot counts as idle. */
  isBusy?(): boolean;
  /**
   * Returns the feature's part of the scope's interest. After changing that part, the feature calls
   * `scope.interest.changed`.
   */
  interest?(): Omit<ScopeInterest, "waits">;
  /**
   * Frees the guild's one voice connection for use in this channel, by leaving any other channel in which this feature
   * is idle. Returns false if the feature still needs the connection in another channel.
   */
  yieldVoice?(channelId: string): boolean;
  /**
   * Returns the feature's waits that the bridge must know of. For each wait that opens or closes, the feature calls
   * `scope.interest.waitChanged`.
   */
  waits?(): WaitInterest[];

  /**
   * Deletes what the feature keeps about a user or a guild, and returns how much that was. With `isDry` it only counts.
   */
  erase?(erasure: Erasure): Tally | undefined | Promise<Tally>;
  /** Is called when a run has failed, stalled or been given up. */
  runFailed?(id: string, input: RunInput, trouble: Trouble): void;

  /**
   * Whether the feature knows that a run which `Runner` does not keep, such as a route's, is still at work. Such a run
   * keeps its permits.
   */
  holdsOpen?(id: string): boolean;
  /** Is called when a run has left memory to sleep or wait. */
  runParked?(id: string, parking: Parking): void;
  /**
   * Is called when a run is over, however it ended, unless the run was still `bridged` and so had saved nothing. Only a
   * run that `wasStored` can have waited.
   */
  runEnded?(id: string, wasStored: boolean): void;
  /**
   * Is called after `Scope.changed`, once for several changes and before the alarm is set. `left` has the kinds of the
   * runs that have left memory meanwhile, except runs that ended while the bridge still kept their events.
   */
  changed?(left: ReadonlySet<string>): void;
}

export interface Erasure {
  /** The id of the user or the guild. */
  id: string;
  subject: Subject;
  /** Whether this is the erased user's or guild's own scope, so that all its data is deleted. */
  isWhole: boolean;
  isDry: boolean;
}

/** Why a run has failed, stalled or been given up. It is saved in the run's log, and so is a stored format. */
export interface Trouble {
  is: "failed" | "stalled" | "stopped" | "set-aside";
  message: string;
  name?: string;
  stack?: string;
}

export interface FeatureClass {
  new (scope: Scope): object;
  /**
   * The names of the methods that other scopes and the Worker call. They become RPC methods of the Durable Object, so
   * none may ever change its name or meaning.
   */
  readonly calls?: readonly string[];
  /**
   * What some of those methods return in a scope that has never stored anything, keyed by the method's name. The method
   * is then not called, so the scope makes no tables.
   */
  readonly whenBlank?: Record<string, unknown>;
}

export type CallsOf<Class> = Class extends { new (scope: never): infer Instance; calls: readonly (infer Name)[] }
  ? Pick<Instance, Name & keyof Instance>
  : never;

export interface Provider {
  service: Service<unknown>;
  make(run: Run): unknown;
}

/** Returns an entry for `Feature.services`. `make` is called when a pass of a run first uses the service. */
export function provide<Methods>(service: Service<Methods>, make: (run: Run) => NoInfer<Methods>): Provider {
  return { service, make };
}

/** All that a run is started with, as plain data. The input of each kind of run is a stored format. */
export interface RunInput {
  kind: string;
}

export interface RunDescription {
  origin: Origin;
  /** The fields that name the run in log lines. */
  label: object;
  locale?: string | undefined;
  /** The id of the message or interaction that started the run. The run's waits hear only later messages. */
  since?: string | undefined;
  /** For a job that a handler has called: the locks that its callers hold while they wait for it. */
  callersLocks?: readonly string[];
}

/** The handler that a run calls, with the name of its extension. */
export interface Handler {
  extension: string;
  run(run: Run): unknown;
}

/** What a run has done so far. */
export type Past = Pick<Execution, "isFresh" | "hasPaused" | "recorded">;

export interface RunKind<Input extends RunInput> extends RunRules {
  describe(input: Input): RunDescription;
  /** Returns the handler for an input, or `undefined` if the deployed code lacks it. */
  handler(input: Input, past: Past): Handler | undefined;
  /** Tells the run's user that the run was given up, without calling any of the bot's own code. */
  notify?(input: Input, message: { content: string }, nonce: string): Promise<unknown>;
  /** Another scope can have a run with the same id, so the run's nonces must include the scope's name. */
  hasLocalId?: true;
}
