// The services that `ctx` itself uses, or that several folders share. A call of a service is a step, unless its comment
// says otherwise.
import type { GatewayMessageCreateDispatchData, GatewayPresenceUpdateData } from "discord-api-types/v10";
import type { ScopeName, WaitInterest } from "../protocol/index.ts";
import { service } from "./host.ts";

/**
 * Where one stored value lives. In a store whose name starts with `~`, each value has a time in its field `until`, and
 * can be deleted once that time has passed.
 */
export interface Slot {
  scope: ScopeName;
  store: string;
  id: string;
  /** The milliseconds after which a value that is written to this slot expires. */
  ttl?: number | undefined;
}

export interface EntriesQuery {
  sort: "id" | "highest" | "lowest";
  limit: number;
  after?: string;
  /** The field of each value to sort by. */
  by?: string | undefined;
  /** The JSON value to sort by where that field is missing, or where the id in `after` has no value. */
  otherwise?: string | undefined;
}

export type SortOrder = Omit<EntriesQuery, "limit" | "after">;

/** Takes a value's JSON and returns the new JSON. `null` stands for no value. */
export type Change = (json: string | null) => string | null;

export const STORES = service<{
  read(slot: Slot): Promise<string | null>;
  /**
   * Applies `change` to the slot's value atomically, and returns the new JSON. `intent` describes the change, so that a
   * replay can tell it from another change to the same slot.
   */
  write(slot: Slot, intent: string, change: Change): Promise<string | null>;
  entries(scope: ScopeName, store: string, query: EntriesQuery): Promise<[id: string, json: string][]>;
  /** Returns a value's position among the entries, counted from 1, or `null` if the slot has no value. */
  rank(slot: Slot, order: SortOrder): Promise<number | null>;
  writeMany(store: Omit<Slot, "id">, entries: [id: string, json: string][]): Promise<void>;
}>("stores");

/** A value that SQLite accepts and returns. */
export type SqlValue = string | number | null | ArrayBuffer;

export const SQL = service<(text: string, values: SqlValue[]) => Promise<Record<string, SqlValue>[]>>("sql");

export type WaitTarget = Omit<WaitInterest, "id" | "after" | "since">;

/**
 * Returns whether a wait accepts this event as its answer. It returns `undefined` if it cannot decide yet, and is then
 * called again later.
 */
export type WaitFilter = (data: object) => boolean | undefined;

export const WAITS = service<{
  sleep(ms: number): Promise<void>;
  waitFor(target: WaitTarget, ms: number, filter: WaitFilter): Promise<object | undefined>;
  /** Returns a snowflake for the moment from which a wait in this channel would hear answers. This is not a step. */
  listeningSince(channelId: string): string;
}>("waits");

/**
 * Runs `work` while holding the lock `key`, and returns its result. The lock belongs to the run's own scope, unless
 * `home` names a scope: it then has one holder among the runs of all scopes that name that home.
 */
export const LOCKS = service<<T>(key: string, work: () => T | Promise<T>, home?: ScopeName) => Promise<T>>("locks");

/** A claim on one of `limit` permits, which are counted in `scope` under `key`. */
export interface PermitClaim {
  scope: ScopeName;
  key: string;
  limit: number;
  wait: boolean;
  /** The maximum number of runs that may wait for a permit. The default is 100. */
  maxQueue?: number;
}

export const CONCURRENCY = service<{
  /**
   * Takes a permit and returns true. If none is free, it returns false, unless `claim.wait` is set. It then waits, and
   * returns false only if the line is full or the time `until`, in Unix milliseconds, has passed.
   */
  acquire(claim: PermitClaim, until?: number): Promise<boolean>;
  release(claim: PermitClaim): Promise<void>;
}>("concurrency");

export const PRESENCE = service<(presence: GatewayPresenceUpdateData) => Promise<void>>("presence");

export const PREFIXES = service<{
  /** Lists the prefixes. A prefix function is called only if there is a `message`. */
  list(message?: GatewayMessageCreateDispatchData): Promise<string[]>;
  set(prefixes: string | readonly string[] | null): Promise<void>;
}>("prefixes");
