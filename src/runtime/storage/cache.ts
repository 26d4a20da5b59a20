import type { CacheStorage } from "../../discord/index.ts";
import { now } from "../platform/clock.ts";
import type { Database } from "./database.ts";

/** Bounds the harm of a gap that no event has told this scope of, as when an alarm wakes it. */
const MAX_AGE_MS = 3_600_000;
/** Where no gateway event has ever come, there may be no bridge to tell of changes. */
const UNWATCHED_MS = 10_000;
/** A part that might not fit in a row is kept in memory alone. */
const MAX_STORED_LENGTH = 600_000;

interface Part {
  epoch: string;
  at: number;
  value: unknown;
}

/** The guild cache's rows. A part counts only within the epoch in which it was fetched. */
export class StoredCache implements CacheStorage {
  readonly #db: Database;
  readonly #parts = new Map<string, Part | undefined>();
  #epoch: string | undefined;

  constructor(db: Database) {
    this.#db = db;
  }

  /** Notes the epoch of an event. The first of a new epoch empties the cache. */
  enter(epoch: string): void {
    if (epoch === this.#epoch) return;
    this.#epoch = epoch;
    this.#parts.clear();
    if (this.#db.first("SELECT 1 FROM (SELECT epoch FROM edgecog_cache LIMIT 1) WHERE epoch != ?", epoch)) this.clear();
  }

  get(part: string): unknown {
    if (!this.#parts.has(part)) {
      const row = this.#db.first<Part & { value: string }>(
        "SELECT epoch, at, value FROM edgecog_cache WHERE part = ?",
        part,
      );
      this.#parts.set(part, row && { ...row, value: JSON.parse(row.value) });
    }
    const known = this.#parts.get(part);
    return known && now() - known.at < (known.epoch ? MAX_AGE_MS : UNWATCHED_MS) ? known.value : undefined;
  }

  set(part: string, value: unknown): void {
    const epoch = this.#epoch ?? this.#db.first<Part>("SELECT epoch FROM edgecog_cache LIMIT 1")?.epoch ?? "";
    const at = this.get(part) === undefined ? now() : (this.#parts.get(part)?.at ?? now());
    const json = JSON.stringify(value);
    if (json.length > MAX_STORED_LENGTH) this.delete(part);
    else this.#db.run("INSERT OR REPLACE INTO edgecog_cache VALUES (?, ?, ?, ?)", part, epoch, at, json);
    this.#parts.set(part, { epoch, at, value });
  }

  delete(part: string): void {
    this.#parts.delete(part);
    this.#db.run("DELETE FROM edgecog_cache WHERE part = ?", part);
  }

  clear(): void {
    this.#parts.clear();
    this.#db.run("DELETE FROM edgecog_cache");
  }
}
