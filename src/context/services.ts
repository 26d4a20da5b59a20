// The services that `ctx` itself uses, or that several concepts share. Each call of one is a step.
import type { GatewayMessageCreateDispatchData, GatewayPresenceUpdateData } from "discord-api-types/v10";
import type { ScopeName, WaitInterest } from "../protocol/index.ts";
import { service } from "./host.ts";

/** Where one stored value lives. In a store whose name starts with `~`, a value is deleted after its `until`. */
export interface Slot {
  scope: ScopeName;
  store: string;
  id: string;
  /** A value that is written there expires after so many milliseconds. */
  ttl?: number | undefined;
}

export interface EntriesQuery {
  sort: "id" | "highest" | "lowest";
  limit: number;
  after?: string;
  /** The field of each value to sort by. */
  by?: string | undefined;
  /** The JSON of what to sort by where that field, or the value of `after`, is missing. */
  otherwise?: string | undefined;
}

/** Takes a value's JSON and gives the new one. `null` stands for no value. */
export type Change = (json: string | null) => string | null;

export const STORES = service<{
  read(slot: Slot): Promise<string | null>;
  /** `intent` tells this change from another to the same slot. */
  write(slot: Slot, intent: string, change: Change): Promise<string | null>;
  entries(scope: ScopeName, store: string, query: EntriesQuery): Promise<[id: string, json: string][]>;
  /** The place of a value among the entries, from 1, or `null` if there is none. */
  rank(slot: Slot, query: Omit<EntriesQuery, "limit" | "after">): Promise<number | null>;
  writeMany(store: Omit<Slot, "id">, entries: [id: string, json: string][]): Promise<void>;
}>("stores");

/** What SQLite takes and gives. */
export type SqlValue = string | number | null | ArrayBuffer;

export const SQL = service<(text: string, values: SqlValue[]) => Promise<Record<string, SqlValue>[]>>("sql");

export type WaitTarget = Omit<WaitInterest, "id" | "after" | "since">;

/** It gives `undefined` while it cannot say yet, and is then asked again in the run's next turn. */
export type WaitFilter = (data: object) => boolean | undefined;

export const WAITS = service<{
  sleep(ms: number): Promise<void>;
  waitFor(target: WaitTarget, ms: number, filter: WaitFilter): Promise<object | undefined>;
  /** A snowflake for the moment from which a wait in this channel would hear. It is no step. */
  listeningSince(channelId: string): string;
}>("waits");

/** With a `home`, the lock has one holder among the runs of all scopes that name that home. */
export const LOCKS = service<<T>(key: string, work: () => T | Promise<T>, home?: ScopeName) => Promise<T>>("locks");

/** A claim on one of `limit` places, which are counted in `scope` under `key`. */
export interface PlaceClaim {
  scope: ScopeName;
  key: string;
  limit: number;
  wait: boolean;
  /** How many runs may queue. By default, 100. */
  maxQueue?: number;
}

export const CONCURRENCY = service<{
  /** Takes one of a bucket's places, waiting for it if `claim.wait`. False if there is none to be had, or none `until` then. */
  acquire(claim: PlaceClaim, until?: number): Promise<boolean>;
  release(claim: PlaceClaim): Promise<void>;
}>("concurrency");

export const PRESENCE = service<(presence: GatewayPresenceUpdateData) => Promise<void>>("presence");

export const PREFIXES = service<{
  /** A prefix function is asked only if there is a `message`. */
  list(message?: GatewayMessageCreateDispatchData): Promise<string[]>;
  set(prefixes: string | readonly string[] | null): Promise<void>;
}>("prefixes");
