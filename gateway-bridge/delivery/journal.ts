import type { Sql, SqlValue } from "../host.ts";

/** Entry n takes the format from version n to n + 1. A released entry is never edited. */
export const MIGRATIONS = [
  `CREATE TABLE events (id INTEGER PRIMARY KEY AUTOINCREMENT, lane TEXT NOT NULL, at INTEGER NOT NULL, body TEXT NOT NULL);
   CREATE INDEX events_by_lane ON events (lane, id);
   CREATE TABLE held (id INTEGER PRIMARY KEY, at INTEGER NOT NULL, epoch TEXT NOT NULL, frames BLOB NOT NULL);
   CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;`,
  `CREATE TABLE kept (number INTEGER PRIMARY KEY, guild TEXT NOT NULL, kind TEXT NOT NULL, id TEXT NOT NULL, at INTEGER NOT NULL, body TEXT NOT NULL);
   CREATE UNIQUE INDEX kept_by_id ON kept (guild, kind, id);`,
];

export interface JournalEvent {
  id: number;
  /** When the bridge received it. */
  at: number;
  body: string;
  bytes: number;
}

/** Recent conversation, as the gateway sent it. */
export interface HeldRow {
  id: number;
  at: number;
  epoch: string;
  frames: Uint8Array;
}

/**
 * What the bridge stores: events that no scope has acknowledged, and the state to resume the gateway from.
 * Writes gather in one transaction until `commit`, so an event and its sequence number land together or not at all.
 */
export class Journal {
  readonly sql: Sql;
  /** Whether the open transaction holds an event, which should not wait to be committed. */
  hasNewEvents = false;

  constructor(sql: Sql) {
    this.sql = sql;
  }

  append(lane: string, at: number, body: string): void {
    this.sql.write("INSERT INTO events (lane, at, body) VALUES (?, ?, ?)", lane, at, body);
    this.hasNewEvents = true;
  }

  /** The first events of a lane, read only as far as the caller goes. */
  head(lane: string, limit: number): Iterable<JournalEvent> {
    return this.sql.read(
      "SELECT id, at, body, octet_length(body) AS bytes FROM events WHERE lane = ? ORDER BY id LIMIT ?",
      lane,
      limit,
    );
  }

  remove(lane: string, throughId: number): void {
    this.sql.write("DELETE FROM events WHERE lane = ? AND id <= ?", lane, throughId);
  }

  backlog(kind: string): { lane: string; count: number; bytes: number }[] {
    return this.#all(
      `SELECT lane, count(*) AS count, sum(octet_length(body)) AS bytes
      FROM events WHERE lane >= ?1 AND lane < ?1 || '~' GROUP BY lane ORDER BY min(id)`,
      kind,
    );
  }

  oldestAt(): number | undefined {
    return this.#all<{ at: number }>("SELECT at FROM events ORDER BY id LIMIT 1")[0]?.at;
  }

  hold({ id, at, epoch, frames }: HeldRow): void {
    this.sql.write("INSERT INTO held VALUES (?, ?, ?, ?)", id, at, epoch, frames);
  }

  held(): HeldRow[] {
    return this.#all("SELECT * FROM held ORDER BY id");
  }

  release(throughId: number): void {
    this.sql.write("DELETE FROM held WHERE id <= ?", throughId);
  }

  get<T>(key: string): T | undefined {
    const [row] = this.#all<{ value: string }>("SELECT value FROM state WHERE key = ?", key);
    return row && JSON.parse(row.value);
  }

  /** The values of all keys that start with `prefix`. */
  list<T>(prefix: string): T[] {
    const rows = this.#all<{ value: string }>("SELECT value FROM state WHERE key >= ?1 AND key < ?1 || '~'", prefix);
    return rows.map((row) => JSON.parse(row.value));
  }

  set(key: string, value: unknown): void {
    if (value === undefined) this.sql.write("DELETE FROM state WHERE key = ?", key);
    else this.sql.write("INSERT OR REPLACE INTO state VALUES (?, ?)", key, JSON.stringify(value));
  }

  commit(): void {
    this.hasNewEvents = false;
    this.sql.commit();
  }

  #all<Row>(sql: string, ...values: SqlValue[]): Row[] {
    return [...this.sql.read<Row>(sql, ...values)];
  }
}
