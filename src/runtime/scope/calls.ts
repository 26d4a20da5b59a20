// During a deploy an old Worker can call a new Scope and the other way round, so no call may change its meaning.
import type { Settings } from "../../context/index.ts";
import type {
  Envelope,
  InterestChange,
  InVoice,
  ScopeInterest,
  ScopeName,
  VoiceQuestion,
} from "../../protocol/index.ts";
import { placementOf } from "../platform/placement.ts";
import type { Lease } from "./active-extensions.ts";
import type { Outline } from "./outline.ts";

/** A scope's answer to a delivery, which the Worker merges into its acknowledgement to the bridge. */
export interface DeliveryReceipt {
  late: number;
  withdrawn?: string[];
  cooling?: [key: string, ms: number][];
}

export interface RunAddress {
  scope: ScopeName;
  run: string;
}

/** A scope's state, from which tests and the playground tell when the bot is idle and what falls due next. */
export interface ScopeStatus {
  busy: boolean;
  /** When something, such as a sleep, a wait or a job, is next due, on the bot's clock. */
  nextWake: number | undefined;
  /**
   * Whether the scope has an alarm or a timer that must be set again when a test skips time, although the skip does not
   * stop for it. The bot scope's alarm does not count.
   */
  hasAlarm: boolean;
}

/** What a scope says of itself when it calls another. */
export interface Caller {
  /** The scopes whose calls have led to this one. The caller is the last. */
  chain: ScopeName[];
  /** Whether the caller is the bot scope, and has entered the called scope in its directory of the scopes with data. */
  hasListed: boolean;
}

/** The calls that a Scope takes besides those of its features. */
export interface ScopeCalls {
  /** Calls the scope's method of this name for another scope, after noting the chain of callers that has led here. */
  relay(caller: Caller, method: string, args: unknown[]): Promise<unknown>;
  deliver(botId: string, events: Envelope[]): Promise<DeliveryReceipt>;
  tick(scheduledTime: number): Promise<void>;
  /** Starts the runs that were cut off, without waiting for the watchdog. */
  resume(): Promise<void>;
  /**
   * Returns whether the scope is busy, and what falls due next. With `rearm`, the scope first sets its alarm again, as
   * is needed after a test has moved the clock.
   */
  status(rearm: boolean): ScopeStatus;
  /**
   * Returns when a test's skip to `until` should stop so that a loop can run. With `merges`, all of a loop's ticks
   * until then count as one.
   */
  nextTick(until: number, merges: boolean): number | undefined;
  /** Returns the bot's loops and jobs, and the extensions that have routes, for the playground. */
  outline(): Outline;
  /** Does what is due, and returns when the cron trigger should check again, if ever. */
  wakeTasks(): Promise<number | undefined>;
  fetch(request: Request): Promise<Response>;
}

/** What every scope needs of the bot scope. */
export interface BotScopeCalls {
  subscribe(scope: ScopeName): Promise<Lease>;
  publishInterest(scope: ScopeName, revision: number, interest: ScopeInterest): Promise<void>;
  /**
   * Applies a change to a scope's stored interest. Returns false instead if the bot scope does not have the revision
   * that the change was made from.
   */
  changeInterest(scope: ScopeName, change: InterestChange): Promise<boolean>;
  /**
   * Says that a scope has something due at this time. The cron trigger then checks that scope, in case its alarm is
   * lost.
   */
  watchTasks(scope: ScopeName, due: number): Promise<void>;
  /**
   * Enters a scope in the bot scope's directory, so that exports and erasures find it. A scope calls this if it has
   * data but no lease.
   */
  enlistScope(scope: ScopeName): Promise<void>;
  /** Returns true the first time that any scope asks with this key in the deployed version, and false after that. */
  isFirstInVersion(key: string): Promise<boolean>;
  takeTurn(notBefore: number): Promise<number>;
  askVoice(question: VoiceQuestion): Promise<InVoice[] | "old bridge" | "no answer">;
}

export interface Bindings extends Settings {
  SCOPE?: DurableObjectNamespace;
}

/**
 * Returns a stub for calling the named scope. It is a new one each time, because a stub that has seen an error stays
 * broken.
 */
export function scopeStub<Calls = ScopeCalls>(env: Bindings, name: ScopeName): Calls {
  if (env.SCOPE) return env.SCOPE.getByName(name, placementOf(env)) as Calls;
  throw new Error("The Worker has no SCOPE binding. Bind the Scope class as SCOPE in wrangler.toml.");
}

/** The maximum number of scopes that are called in one go, since Cloudflare bounds an invocation's subrequests. */
export const SCOPES_AT_ONCE = 200;
