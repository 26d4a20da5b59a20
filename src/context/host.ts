import type { APIInteraction, GatewayPresenceUpdateData } from "discord-api-types/v10";
import type { KeptArguments } from "../commands/index.ts";
import type { Link } from "../discord/index.ts";
import type { LifecycleRequest, Listener } from "../extensions/index.ts";
import type { ComponentContext, ControlInteraction, Exchange, Try } from "../interactions/index.ts";
import type { Origin, ScopeName, WaitInterest } from "../protocol/index.ts";
import type { Loop, LoopCommand, LoopStatus, ScheduledJob } from "../tasks/index.ts";
import type { ExtensionStatus } from "./bot-control.ts";
import type { Env } from "./env.ts";
import type { Audience, Say, Speaker } from "./speaker.ts";
import type { Trace } from "./trace.ts";

/** What SQLite takes and gives. */
export type SqlValue = string | number | null | ArrayBuffer;

/** Where one stored value lives. In a store whose name starts with `~`, a value is deleted after its `until`. */
export interface Slot {
  scope: ScopeName;
  store: string;
  id: string;
}

/** A claim on one of `limit` places, which are counted in `scope` under `key`. */
export interface PlaceClaim {
  scope: ScopeName;
  key: string;
  limit: number;
  wait: boolean;
}

export interface EntriesQuery {
  sort: "id" | "highest" | "lowest";
  limit: number;
  after?: string;
}

/** Takes a value's JSON and gives the new one. `null` stands for no value. */
export type Change = (json: string | null) => string | null;

/** What a command's run was let in with. This is a stored format. */
export interface Admission {
  args?: KeptArguments;
}

export interface OnceOptions {
  /** It tells this step from another of the same name. */
  digest?: string;
  /** Doing it again would change nothing. */
  isHarmless?: boolean;
  /** What it gives when the run is only being rehearsed. */
  standIn?: unknown;
}

/** `refused`: a run waits on that message, but not for this user or this click. */
export type Fate = "taken" | "refused" | "unwanted";

/** What a context needs from the runtime. Each call is a step of one run. */
export type Host = StepHost & BotHost;

/** A call of `edgecog/voice` to its own part in a guild's scope. */
export interface RecordingsRequest {
  method: string;
  args: unknown[];
}

/** The part that concerns extensions, tasks and recorders. */
export interface BotHost {
  listExtensions(): Promise<ExtensionStatus[]>;
  /** What an extension exposes, if it is in force here. */
  exposed(name: string): { value: unknown } | undefined;
  manage(request: LifecycleRequest): Promise<void>;
  setEnabled(name: string, enabled: boolean): Promise<void>;
  /** Resolves when every scope knows the bot's stored choices. */
  spreadChoices(): Promise<void>;
  /** False if it was so already. */
  switchListener(listener: Listener, on: boolean): Promise<boolean>;
  emit(event: string, payload: unknown): Promise<void>;
  loops(): Loop[];
  commandLoop(scope: ScopeName, name: string, command: LoopCommand): Promise<LoopStatus>;
  scheduleJob(
    name: string,
    time: { at: number } | { after: number },
    data: unknown,
    origin: Origin,
    key: string | undefined,
  ): Promise<ScheduledJob<unknown>>;
  listJobs(
    name: string,
    filter: { userId: string | undefined; limit: number; offset: number },
  ): Promise<ScheduledJob<unknown>[]>;
  cancelJob(name: string, id: number, userId: string | undefined): Promise<boolean>;
  hasRecorder(name: string): boolean;
  /** A `wait` asks again at each signal until there is an answer. A `peek` is no step. */
  askRecordings(guildId: string, request: RecordingsRequest, as: "read" | "effect" | "wait" | "peek"): Promise<unknown>;
}

export interface StepHost {
  readonly env: Env;
  readonly link: Link;
  readonly origin: Origin;
  readonly speaker: Speaker | undefined;
  readonly trace: Trace | undefined;
  say(audience: Audience): Promise<Say>;
  read(slot: Slot): Promise<string | null>;
  /** `intent` tells this change from another to the same slot. */
  write(slot: Slot, intent: string, change: Change): Promise<string | null>;
  entries(scope: ScopeName, store: string, query: EntriesQuery): Promise<[id: string, json: string][]>;
  sql(text: string, values: SqlValue[]): Promise<Record<string, SqlValue>[]>;
  once<T>(name: string, work: () => T | Promise<T>, options?: OnceOptions): Promise<T>;
  /** Like `once`, for a decision that is as good when it is made again, unless the run has gone on from it. */
  decide<T>(name: string, work: () => Promise<T>): Promise<T>;
  /**
   * Like `decide`, for work that the next step can do without. It gives `undefined` where an earlier pass went on without
   * it. One that is `binding` is saved before that next step.
   */
  prepare<T>(name: string, work: () => Promise<T>, binding: boolean): Promise<T | undefined>;
  /** What an earlier pass was let in with. */
  admission(): Admission | undefined;
  /** The run is let in: with this, or else as it was before. */
  admit(admission?: Admission): void;
  lock<T>(key: string, work: () => T | Promise<T>): Promise<T>;
  /** Takes one of a bucket's places, waiting for it if `claim.wait`. False if there is none to be had. */
  acquire(claim: PlaceClaim): Promise<boolean>;
  release(claim: PlaceClaim): Promise<void>;
  sleep(ms: number): Promise<void>;
  waitFor(
    wait: Omit<WaitInterest, "id" | "after">,
    ms: number,
    filter: (data: object) => boolean,
  ): Promise<object | undefined>;
  exchange(interaction: APIInteraction): Exchange;
  /** A step that sends or changes a message, in as many calls as it takes. */
  act<T>(what: string, payload: object | undefined, perform: (attempt: Try) => Promise<T>): Promise<T>;
  /** Offers a click to the runs that wait for one. With `patient`, also to those that are about to. */
  offer(interaction: ControlInteraction, patient: boolean): Promise<Fate>;
  /** Has the clicks on a message in another scope sent here, for `ms`. */
  redirect(scope: ScopeName, messageId: string, ms: number): Promise<void>;
  contextOf(interaction: ControlInteraction): ComponentContext;
  /** The run's newest message, by the bot if it has sent one. */
  lastMessage(): { id: string; channelId: string } | undefined;
  now(): number;
  random(): number;
  guildPrefixes(): Promise<string[] | null>;
  setGuildPrefixes(prefixes: string[] | null): Promise<void>;
  setPresence(presence: GatewayPresenceUpdateData): Promise<void>;
  /** Logs an error that nothing else will. */
  report(error: unknown, fields?: object): void;
  /** Lets an error handler take a few steps, even if the error was the limit on steps. */
  recover(): void;
  /** Rejects with the error. If that is of a limit which the handler keeps meeting, it ends the run instead. */
  refuse(error: unknown): Promise<never>;
  /**
   * If the run has changed anything, has it come back after the next of `pauses` to the step that failed with `error`,
   * and gives true once those are used up. Otherwise it gives false at once. With `blamesLast`, an error that came from
   * no step is put down to the read or the `once` just before it.
   */
  resume(error: unknown, pauses: readonly number[], blamesLast: boolean): Promise<boolean>;
}
