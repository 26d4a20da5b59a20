import type { GatewayFrame, JournalSql, JournalValue } from "../host.ts";

/** Entry n migrates the schema from version n to n + 1. Never edit an entry that has been released. */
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
  /** When the bridge received the event. For a message fetched after a lost session, when the message was written. */
  at: number;
  body: string;
  bytes: number;
}

/** A row of recent messages and reactions, as raw gateway frames. `RecentEvents` reads and writes these rows. */
export interface HeldRow<Frames> {
  id: number;
  at: number;
  epoch: string;
  frames: Frames;
}

/** Ends each gateway frame in a `HeldRow`. JSON cannot contain this character unescaped. */
export const FRAME_END = "\x1e";

/**
 * The bridge's storage: the events that no scope has acknowledged, and the state needed to resume the gateway. Writes
 * gather in one transaction until `commit`, so an event and its sequence number are saved together or not at all.
 */
export class Journal {
  readonly sql: JournalSql;
  /** Whether the open transaction holds a newly appended event. Such a transaction is committed without delay. */
  hasNewEvents = false;
  #lastId: number | undefined;

  constructor(sql: JournalSql) {
    this.sql = sql;
  }

  /** Adds an event to the end of a lane, and returns the event's id. */
  append(lane: string, at: number, body: string): number {
    this.#lastId ??= this.#all<{ seq: number }>("SELECT seq FROM sqlite_sequence WHERE name = 'events'")[0]?.seq ?? 0;
    this.sql.write("INSERT INTO events VALUES (?, ?, ?, ?)", ++this.#lastId, lane, at, body);
    this.hasNewEvents = true;
    return this.#lastId;
  }

  /** Returns the oldest events of a lane. Rows are read only as the caller iterates. */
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

  /** Deletes the events with these ids. It is for events that have become unwanted before they were sent. */
  drop(ids: number[]): void {
    this.sql.write("DELETE FROM events WHERE id IN (SELECT value FROM json_each(?))", JSON.stringify(ids));
  }

  /** Returns the size of each lane whose name starts with `kind`, beginning with the lane that has waited longest. */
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

  hold({ id, at, epoch, frames }: HeldRow<GatewayFrame[]>): void {
    this.sql.write("INSERT INTO held VALUES (?, ?, ?, ?)", id, at, epoch, joined(frames));
  }

  /**
   * Returns the saved recent messages and reactions, oldest first. A row's gateway frames are one string, with a
   * `FRAME_END` after each frame.
   */
  held(): HeldRow<string>[] {
    return this.#all("SELECT id, at, epoch, CAST(frames AS TEXT) AS frames FROM held ORDER BY id");
  }

  /** Deletes the rows of recent messages and reactions, up to and including the row with this id. */
  release(throughId: number): void {
    this.sql.write("DELETE FROM held WHERE id <= ?", throughId);
  }

  get<T>(key: string): T | undefined {
    const [row] = this.#all<{ value: string }>("SELECT value FROM state WHERE key = ?", key);
    return row && JSON.parse(row.value);
  }

  /** Returns the values of all keys that start with `prefix`. */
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

  #all<Row>(sql: string, ...values: JournalValue[]): Row[] {
    return [...this.sql.read<Row>(sql, ...values)];
  }
}

function joined(frames: GatewayFrame[]): Uint8Array {
  const parts = frames.map((frame) => (typeof frame === "string" ? new TextEncoder().encode(frame) : frame));
  const bytes = new Uint8Array(parts.reduce((sum, { length }) => sum + length + 1, 0));
  let offset = 0;
  for (const part of parts) {
    bytes.set(part, offset);
    offset += part.length;
    bytes[offset++] = FRAME_END.charCodeAt(0);
  }
  return bytes;
}
