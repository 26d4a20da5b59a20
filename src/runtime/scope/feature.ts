// How a feature plugs into the scope. docs/engine.md explains it, and CONTRIBUTING.md has an example.
import type { Service } from "../../context/index.ts";
import type { Envelope, Origin, ScopeInterest, Subject, Tally, WaitInterest } from "../../protocol/index.ts";
import type { Execution } from "../engine/execution.ts";
import type { Parking, RunRules } from "../engine/runner-scope.ts";
import type { Receipt } from "./calls.ts";
import type { Arrival } from "./delivery.ts";
import type { Run } from "./run.ts";
import type { Scope } from "./scope.ts";

/** Each member is for a feature to have or to leave out. Times are on the bot's clock. */
export interface Feature {
  /** What it offers to handlers. */
  readonly services?: readonly Provider[];
  /** The runs that it starts, by the `kind` of their input. */
  readonly runs?: Record<string, RunKind<never>>;

  /** May choose the code for a pass of any run. `find` looks for it in the usual way. */
  chooseHandler?(execution: Execution, find: () => Handler | undefined): Handler | undefined;

  /** Is shown each event, in gateway order. It cannot wait: what needs Discord or another scope goes `aside`, or into a run. */
  take?(arrival: Arrival): void;
  /** May add to what the bridge is told of a batch that came at `receivedAt`. */
  acknowledge?(receipt: Receipt, receivedAt: number): void;
  /** May take a whole delivery, which then passes by the scope's other events. */
  takeAll?(events: Envelope[]): Promise<Receipt> | undefined;
  /** May answer a request that the Worker has passed on. */
  fetch?(request: Request): Promise<Response> | undefined;
  socketMessage?(message: string | ArrayBuffer): void;
  socketClosed?(): void;

  /** When it next has work to start. A test's `skip` stops there. */
  nextWake?(): number | undefined;
  /** When a test's skip to `until` should stop for one of its loops. */
  nextTick?(until: number, merges: boolean): number | undefined;
  /** When it next needs the alarm for anything else. */
  nextAlarm?(): number | undefined;
  /** When the cron trigger should look in, in case the alarm is lost, if that is not at `nextWake`. */
  nextCheck?(): number | undefined;
  /** Does what is due by then. */
  wake?(time: number): void;
  /** The cron trigger has fired. Only the bot scope hears of it. */
  tick?(): void | Promise<void>;
  /** Whether it has work under way, for the local tools. */
  isBusy?(): boolean;
  /** Its part of what the scope wants from the bridge. After a change to that, it calls `scope.interest.changed`. */
  interest?(): Omit<ScopeInterest, "waits">;
  /**
   * A bot has one voice connection in a guild, and a feature is about to use it in this channel. If this feature is idle in
   * another channel, it leaves that channel. It returns false if it still needs the connection there.
   */
  yieldVoice?(channelId: string): boolean;
  /** Its waits that the bridge must know of. For each that opens or closes, it calls `scope.interest.waitChanged`. */
  waits?(): WaitInterest[];

  /** Deletes what it keeps of someone, or with `isDry` only counts that. */
  erase?(erasure: Erasure): Tally | undefined | Promise<Tally>;
  /** A run has failed, stalled or been given up. */
  runFailed?(id: string, input: RunInput, trouble: Trouble): void;

  /** Whether it knows that a run which the runner does not keep, such as a route's, is still at work. */
  holdsOpen?(id: string): boolean;
  /** A run has left memory to sleep or wait. */
  runParked?(id: string, parking: Parking): void;
  /** A run that had saved something, or that the bridge did not bring, is over, however it ended. Only one that `wasStored` can have waited. */
  runEnded?(id: string, wasStored: boolean): void;
  /** Is called once after any changes, before the alarm is set, with the kinds of the stored runs that have left memory. */
  changed?(left: ReadonlySet<string>): void;
}

export interface Erasure {
  /** The user's or the guild's. */
  id: string;
  subject: Subject;
  /** This scope is theirs, so all that it has goes. */
  isWhole: boolean;
  isDry: boolean;
}

/** In a run's log it is the fact "trouble", and so a stored format. */
export interface Trouble {
  is: "failed" | "stalled" | "stopped" | "set-aside";
  message: string;
  name?: string;
  stack?: string;
}

export interface FeatureClass {
  new (scope: Scope): object;
  /** Its methods that other scopes and the Worker call. They become the Scope's, so none may ever change its meaning. */
  readonly calls?: readonly string[];
  /** What some of those answer in a scope that has never stored anything. */
  readonly whenBlank?: Record<string, unknown>;
}

export type CallsOf<Class> = Class extends { new (scope: never): infer Instance; calls: readonly (infer Name)[] }
  ? Pick<Instance, Name & keyof Instance>
  : never;

export interface Provider {
  service: Service<unknown>;
  make(run: Run): unknown;
}

/** `make` is called when a run first uses the service. */
export function provide<Methods>(service: Service<Methods>, make: (run: Run) => NoInfer<Methods>): Provider {
  return { service, make };
}

/** All that a run is started with, as plain data. Each kind's is a stored format. */
export interface RunInput {
  kind: string;
}

export interface RunDescription {
  origin: Origin;
  /** How the log names it. */
  label: object;
  locale?: string | undefined;
  /** A snowflake from which its waits hear messages. */
  since?: string | undefined;
  /** The locks that are held by the handlers which wait for its end. */
  callersLocks?: readonly string[];
}

/** The code that an input is for. */
export interface Handler {
  extension: string;
  run(run: Run): unknown;
}

/** What a run has done so far. */
export type Past = Pick<Execution, "isFresh" | "hasPaused" | "recorded">;

export interface RunKind<Input extends RunInput> extends RunRules {
  describe(input: Input): RunDescription;
  /** `undefined` if the deployed code lacks it. */
  handler(input: Input, past: Past): Handler | undefined;
  /** Tells its user that it was given up, without any of its own code. */
  notify?(input: Input, message: { content: string }, nonce: string): Promise<unknown>;
  /** Another scope can have a run with the same id. */
  hasLocalId?: true;
}
