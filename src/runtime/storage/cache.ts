import type { CacheStorage } from "../../discord/index.ts";
import { now } from "../platform/clock.ts";
import type { Database } from "./database.ts";

/**
 * How long after it was fetched a part of the guild cache goes stale. That bounds the harm when events were missed and
 * no new epoch has told the scope so, as when only its alarm wakes it.
 */
const MAX_AGE_MS = 3_600_000;
/**
 * How soon a part of the guild cache goes stale in a scope that has had no gateway event, where there may be no bridge
 * to report changes.
 */
const UNWATCHED_MS = 10_000;
/** A part with longer JSON than this might not fit in a row, and is kept only in memory. */
const MAX_STORED_LENGTH = 600_000;

interface CachedPart {
  epoch: string;
  at: number;
  value: unknown;
}

/**
 * Stores the parts of the guild cache. A part is valid only in the epoch in which it was fetched. The bridge starts a
 * new epoch whenever events may have been missed.
 */
export class StoredCache implements CacheStorage {
  readonly #db: Database;
  readonly #parts = new Map<string, CachedPart | undefined>();
  #epoch: string | undefined;

  constructor(db: Database) {
    this.#db = db;
  }

  /** Notes an event's `epoch`, and empties the cache if that is a new one, since events may then have been missed. */
  enter(epoch: string): void {
    if (epoch === this.#epoch) return;
    this.#epoch = epoch;
    this.#parts.clear();
    if (this.#db.first("SELECT 1 FROM (SELECT epoch FROM edgecog_cache LIMIT 1) WHERE epoch != ?", epoch)) this.clear();
  }

  get(part: string): unknown {
    if (!this.#parts.has(part)) {
      const row = this.#db.first<CachedPart & { value: string }>(
        "SELECT epoch, at, value FROM edgecog_cache WHERE part = ?",
        part,
      );
      this.#parts.set(part, row && { ...row, value: JSON.parse(row.value) });
    }
    const known = this.#parts.get(part);
    return known && now() - known.at < (known.epoch ? MAX_AGE_MS : UNWATCHED_MS) ? known.value : undefined;
  }

  set(part: string, value: unknown): void {
    const epoch = this.#epoch ?? this.#db.first<CachedPart>("SELECT epoch FROM edgecog_cache LIMIT 1")?.epoch ?? "";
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
