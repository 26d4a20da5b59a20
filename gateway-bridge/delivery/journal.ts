import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { DatabaseSync, type SQLInputValue, type StatementSync } from "node:sqlite";
import { Fatal, reasonOf } from "../fatal.ts";

const APPLICATION_ID = 0x65_63_6f_67; // "ecog"

/** Entry n takes the format from version n to n + 1. A released entry is never edited. */
const MIGRATIONS = [
  `CREATE TABLE events (id INTEGER PRIMARY KEY AUTOINCREMENT, lane TEXT NOT NULL, at INTEGER NOT NULL, body TEXT NOT NULL);
   CREATE INDEX events_by_lane ON events (lane, id);
   CREATE TABLE held (id INTEGER PRIMARY KEY, at INTEGER NOT NULL, epoch TEXT NOT NULL, frames BLOB NOT NULL);
   CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;`,
];

export interface JournalEvent {
  id: number;
  /** When the bridge received it. */
  at: number;
  body: string;
}

/** Recent conversation, as the gateway sent it. */
export interface HeldRow {
  id: number;
  at: number;
  epoch: string;
  frames: Uint8Array;
}

/**
 * The bridge's file: events that no scope has acknowledged, and the state to resume the gateway from.
 * Writes gather in one transaction until `commit`, so an event and its sequence number land together or not at all.
 */
export class Journal {
  readonly #path: string;
  readonly #db: DatabaseSync;
  readonly #statements = new Map<string, StatementSync>();
  #open = false;
  /** Whether the open transaction holds an event, which should not wait to be committed. */
  hasNewEvents = false;

  constructor(path: string) {
    this.#path = path;
    this.#db = this.#guard(() => {
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      return new DatabaseSync(path);
    });
    try {
      this.#guard(() => this.#prepareFile());
    } catch (error) {
      this.#db.close();
      throw error;
    }
  }

  #prepareFile(): void {
    // Each page of the log costs two system calls, and events are long.
    this.#db.exec("PRAGMA page_size = 16384");
    // The lock lasts as long as this process, however that ends, and keeps a second bridge out.
    this.#db.exec("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT");
    const pragma = (name: string): unknown => Object.values(this.#db.prepare(`PRAGMA ${name}`).get() ?? {})[0];
    const version = Number(pragma("user_version"));
    if (pragma("application_id") !== APPLICATION_ID && this.#all("SELECT 1 FROM sqlite_schema").length > 0) {
      throw new Fatal(`${this.#path} is another program's database. Set BRIDGE_JOURNAL to a path of its own.`);
    }
    if (version > MIGRATIONS.length) {
      throw new Fatal(
        `The journal ${this.#path} has format ${version}, and this bridge reads up to ${MIGRATIONS.length}. It is untouched. Upgrade edgecog.`,
      );
    }
    if (pragma("quick_check(1)") !== "ok") throw this.#damaged("its integrity check failed");
    // After a power cut, NORMAL may lose the last commits, but with their sequence numbers: Discord replays them.
    this.#db.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL");
    if (version === MIGRATIONS.length) return;
    this.#db.exec(`BEGIN; ${MIGRATIONS.slice(version).join("")}
      PRAGMA application_id = ${APPLICATION_ID}; PRAGMA user_version = ${MIGRATIONS.length}; COMMIT`);
  }

  append(lane: string, at: number, body: string): void {
    this.#write("INSERT INTO events (lane, at, body) VALUES (?, ?, ?)", lane, at, body);
    this.hasNewEvents = true;
  }

  /** The first events of a lane, read only as far as the caller goes. */
  *head(lane: string, limit: number): Generator<JournalEvent> {
    const sql = "SELECT id, at, body FROM events WHERE lane = ? ORDER BY id LIMIT ?";
    try {
      yield* this.#statement(sql).iterate(lane, limit) as Iterable<unknown> as Iterable<JournalEvent>;
    } catch (error) {
      throw this.#explain(error);
    }
  }

  remove(lane: string, throughId: number): void {
    this.#write("DELETE FROM events WHERE lane = ? AND id <= ?", lane, throughId);
  }

  backlog(kind: string): { lane: string; count: number; bytes: number; lastId: number }[] {
    return this.#all(
      `SELECT lane, count(*) AS count, sum(octet_length(body)) AS bytes, max(id) AS lastId
      FROM events WHERE instr(lane, ?) = 1 GROUP BY lane ORDER BY min(id)`,
      kind,
    );
  }

  oldestAt(): number | undefined {
    return this.#all<{ at: number }>("SELECT at FROM events ORDER BY id LIMIT 1")[0]?.at;
  }

  hold({ id, at, epoch, frames }: HeldRow): void {
    this.#write("INSERT INTO held VALUES (?, ?, ?, ?)", id, at, epoch, frames);
  }

  held(): HeldRow[] {
    return this.#all("SELECT * FROM held ORDER BY id");
  }

  release(throughId: number): void {
    this.#write("DELETE FROM held WHERE id <= ?", throughId);
  }

  get<T>(key: string): T | undefined {
    const [row] = this.#all<{ value: string }>("SELECT value FROM state WHERE key = ?", key);
    return row && JSON.parse(row.value);
  }

  /** The values of all keys that start with `prefix`. */
  list<T>(prefix: string): T[] {
    const rows = this.#all<{ value: string }>("SELECT value FROM state WHERE instr(key, ?) = 1", prefix);
    return rows.map((row) => JSON.parse(row.value));
  }

  set(key: string, value: unknown): void {
    if (value === undefined) this.#write("DELETE FROM state WHERE key = ?", key);
    else this.#write("INSERT OR REPLACE INTO state VALUES (?, ?)", key, JSON.stringify(value));
  }

  commit(): void {
    if (!this.#open) return;
    this.#open = this.hasNewEvents = false;
    this.#guard(() => this.#db.exec("COMMIT"));
  }

  /** Closes the file. What was not committed is rolled back. */
  close(): void {
    this.#db.close();
  }

  #write(sql: string, ...values: SQLInputValue[]): void {
    this.#guard(() => {
      if (!this.#open) this.#db.exec("BEGIN");
      this.#open = true;
      this.#statement(sql).run(...values);
    });
  }

  #all<Row>(sql: string, ...values: SQLInputValue[]): Row[] {
    return this.#guard(() => this.#statement(sql).all(...values) as Row[]);
  }

  #statement(sql: string): StatementSync {
    const statement = this.#statements.get(sql) ?? this.#db.prepare(sql);
    this.#statements.set(sql, statement);
    return statement;
  }

  #guard<T>(action: () => T): T {
    try {
      return action();
    } catch (error) {
      throw this.#explain(error);
    }
  }

  #explain(error: unknown): Fatal {
    if (error instanceof Fatal) return error;
    const reason = reasonOf(error);
    const { errcode = 0, code } = error as { errcode?: number; code?: string };
    const is = (...codes: number[]): boolean => codes.includes(errcode & 0xff);
    if (is(5, 6)) {
      return new Fatal(
        `Another bridge is using the journal ${this.#path}. Stop it, or give this one its own BRIDGE_JOURNAL.`,
      );
    }
    if (is(11, 26)) return this.#damaged(reason);
    if (is(10, 13) || code === "ENOSPC") {
      return new Fatal(
        `The journal ${this.#path} cannot be written (${reason}): the disk is full or failing. Free some space and start the bridge again; what the journal holds is kept.`,
        1,
      );
    }
    return new Fatal(
      `The journal ${this.#path} cannot be used (${reason}). Set BRIDGE_JOURNAL to a file that this user may write.`,
    );
  }

  #damaged(reason: string): Fatal {
    return new Fatal(
      `The journal ${this.#path} is damaged (${reason}), and was left as it is. Salvage it with sqlite3's .recover, or move it away to start without its events.`,
    );
  }
}
