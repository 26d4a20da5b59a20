import type { GatewayPresenceUpdateData } from "discord-api-types/v10";
import type { Link } from "../discord/index.ts";
import type { Origin, ScopeName, WaitInterest } from "../protocol/index.ts";
import type { Env } from "./env.ts";

/** What SQLite takes and gives. */
export type SqlValue = string | number | null | ArrayBuffer;

/** Where one stored value lives. */
export interface Slot {
  scope: ScopeName;
  store: string;
  id: string;
}

export interface EntriesQuery {
  sort: "id" | "highest" | "lowest";
  limit: number;
  after?: string;
}

/** Takes a value's JSON and gives the new one. `null` stands for no value. */
export type Change = (json: string | null) => string | null;

/** What a context needs from the runtime. Each call is a step of one run. */
export interface Host {
  readonly env: Env;
  readonly link: Link;
  readonly origin: Origin;
  read(slot: Slot): Promise<string | null>;
  /** `intent` tells this change from another to the same slot. */
  write(slot: Slot, intent: string, change: Change): Promise<string | null>;
  entries(scope: ScopeName, store: string, query: EntriesQuery): Promise<[id: string, json: string][]>;
  sql(text: string, values: SqlValue[]): Promise<Record<string, SqlValue>[]>;
  once<T>(name: string, work: () => T | Promise<T>): Promise<T>;
  sleep(ms: number): Promise<void>;
  waitFor(
    wait: Omit<WaitInterest, "id" | "after">,
    ms: number,
    filter: (data: object) => boolean,
  ): Promise<object | undefined>;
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
}
