// The Scope's remote methods, as releases before this one call them. Only ever add to this.
import type { Recordings } from "../../src/runtime/features/recordings/recordings.ts";
import type { FEATURES } from "../../src/runtime/features.ts";
import type { ScopeCalls } from "../../src/runtime/scope/calls.ts";
import type { CallsOf } from "../../src/runtime/scope/feature.ts";

type Each = CallsOf<(typeof FEATURES)[number] | typeof Recordings>;
type Today = ScopeCalls &
  ((Each extends infer One ? (One extends unknown ? (one: One) => void : never) : never) extends (
    all: infer All,
  ) => void
    ? All
    : never);

type Scope = "bot" | `guild:${string}` | `user:${string}`;
type Run = { scope: Scope; run: string };
type Claim = { scope: Scope; key: string; limit: number; wait: boolean };
type Choices = { revision: number; loaded: Record<string, boolean>; listening: Record<string, boolean> };
type Json = { json: string | null } | undefined;
type Event = { key: string; type: string; data: object; epoch: string; wait?: string; again?: true; late?: true };
type Wait = { id: string; type: "MESSAGE_CREATE" | "MESSAGE_REACTION_ADD"; channelId: string; after?: string };

interface Released {
  deliver: (botId: string, events: Event[]) => Promise<{ late: number; withdrawn?: string[] }>;
  tick: (scheduledTime: number) => Promise<void>;
  report: () => Promise<{ commands: object[]; tickAge?: number; bridges: number }>;
  readValue: (store: string, id: string) => Promise<string | null>;
  writeValue: (
    receipt: string,
    store: string,
    id: string,
    change: (json: string | null) => Promise<Json>,
  ) => Promise<Json>;
  listValues: (
    store: string,
    query: { sort: "id" | "highest" | "lowest"; limit: number; after?: string },
  ) => Promise<[string, string][]>;
  publishInterest: (
    scope: Scope,
    revision: number,
    interest: { prefixes?: { list: string[] | null; after: string }; waits: Wait[] },
  ) => Promise<void>;
  setPresence: (presence: import("discord-api-types/v10").GatewayPresenceUpdateData) => Promise<void>;
  flushBridges: (scope: Scope) => Promise<void>;
  joinPlace: (claim: Claim, holder: Run) => Promise<"held" | "queued" | "full">;
  leavePlace: (claim: Claim, holder: Run) => Promise<void>;
  isRunOpen: (run: string) => Promise<boolean>;
  signal: (run: string) => Promise<void>;
  subscribe: (scope: Scope) => Promise<{ choices: Choices; until: number }>;
  adoptChoices: (choices: Choices) => Promise<void>;
  spreadChoices: (after: string) => Promise<string | undefined>;
  performLifecycle: (
    request: { op: "load" | "unload" | "reload"; name: string },
    caller: Run,
    key: string,
  ) => Promise<{ until: number; error?: object } | undefined>;
  commandLoop: (
    name: string,
    command: { op: "start" | "stop" | "cancel" | "restart" | "runNow" | "status" },
    receipt: string,
  ) => Promise<{ running: boolean; iteration: number } | undefined>;
  watchTasks: (scope: Scope, due: number) => Promise<void>;
  wakeTasks: () => Promise<number | undefined>;
  askRecordings: (request: { method: string; args: unknown[] }, caller: Run & { step: string }) => Promise<unknown>;
  hasPublished: (scope: Scope) => Promise<boolean>;
  takeTurn: (notBefore: number) => Promise<number>;
}

/** Methods are compared loosely, and plain functions strictly. */
type Strict<T> = {
  [Name in keyof T]: T[Name] extends (...args: infer Args) => infer Result ? (...args: Args) => Result : never;
};

export const stillWorks = (today: Strict<Today>): Released => today;
