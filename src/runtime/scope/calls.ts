import type { GatewayPresenceUpdateData } from "discord-api-types/v10";
import type { EntriesQuery, PlaceClaim, RecordingsRequest, Settings } from "../../context/index.ts";
import type { Choices, LifecycleRequest } from "../../extensions/index.ts";
import type { Envelope, ScopeInterest, ScopeName, ScopeReport } from "../../protocol/index.ts";
import type { LoopCommand, LoopStatus } from "../../tasks/index.ts";
import type { Outcome } from "../inputs.ts";
import type { RemoteChange, Written } from "../storage/values.ts";
import type { Lease } from "./active-extensions.ts";

/** What a scope made of a delivery. */
export interface Receipt {
  late: number;
  withdrawn?: string[];
}

export interface RunAddress {
  scope: ScopeName;
  run: string;
}

/** What the local tools ask, to tell when the bot is idle and what falls due next. */
export interface ScopeStatus {
  busy: boolean;
  /** When a sleep, a wait or a job is next due, on the bot's clock. */
  nextWake: number | undefined;
  /** Its alarm must move with the clock, though a skip does not stop at each tick. */
  hasGuildLoop: boolean;
}

/**
 * The calls that a Scope takes. During a deploy an old Worker can call a new Scope and the other way round, so
 * none of these may change its meaning.
 */
export interface ScopeCalls {
  deliver(botId: string, events: Envelope[]): Promise<Receipt>;
  tick(scheduledTime: number): Promise<void>;
  /** Starts the runs that are due or were cut off. With `rearm`, it sets its alarm anew, as a moved clock needs. */
  status(rearm: boolean): Promise<ScopeStatus>;
  report(): Promise<ScopeReport>;
  readValue(store: string, id: string): Promise<string | null>;
  writeValue(receipt: string, store: string, id: string, change: RemoteChange): Promise<Written | undefined>;
  listValues(store: string, query: EntriesQuery): Promise<[string, string][]>;
  publishInterest(scope: ScopeName, revision: number, interest: ScopeInterest): Promise<void>;
  setPresence(presence: GatewayPresenceUpdateData): Promise<void>;
  /** Resolves when the scope has been given all that the bridge has heard for it so far, or after a time if it cannot be. */
  flushBridges(scope: ScopeName): Promise<void>;
  joinPlace(claim: PlaceClaim, holder: RunAddress): Promise<"held" | "queued" | "full">;
  leavePlace(claim: PlaceClaim, holder: RunAddress): Promise<void>;
  isRunOpen(run: string): Promise<boolean>;
  /** Wakes a run that is waiting for a place, or for an outcome. */
  signal(run: string): Promise<void>;
  subscribe(scope: ScopeName): Promise<Lease>;
  adoptChoices(choices: Choices): Promise<void>;
  spreadChoices(after: string): Promise<string | undefined>;
  performLifecycle(request: LifecycleRequest, caller: RunAddress, key: string): Promise<Outcome | undefined>;
  commandLoop(name: string, command: LoopCommand, receipt: string): Promise<LoopStatus | undefined>;
  watchTasks(scope: ScopeName, due: number): Promise<void>;
  /** Runs the tasks that are due, and says when to look again, if ever. */
  wakeTasks(): Promise<number | undefined>;
  askRecordings(request: RecordingsRequest, caller: RunAddress & { step: string }): Promise<unknown>;
  /** Whether a scope has ever told the bridge of a wish. Asking the scope itself would create it. */
  hasPublished(scope: ScopeName): Promise<boolean>;
  takeTurn(notBefore: number): Promise<number>;
  fetch(request: Request): Promise<Response>;
}

export interface Bindings extends Settings {
  SCOPE?: DurableObjectNamespace;
}

/** A new stub each time: one that has seen an error stays broken. */
export function scopeStub(env: Bindings, name: ScopeName): ScopeCalls {
  if (env.SCOPE) return env.SCOPE.getByName(name) as unknown as ScopeCalls;
  throw new Error("The Worker has no SCOPE binding. Bind the Scope class as SCOPE in wrangler.toml.");
}
