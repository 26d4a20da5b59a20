import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { DatabaseSync, type StatementSync } from "node:sqlite";
import { MIGRATIONS } from "../delivery/journal.ts";
import { Fatal, reasonOf } from "../fatal.ts";
import type { JournalSql, JournalValue } from "../host.ts";

const APPLICATION_ID = 0x65_63_6f_67; // "ecog"
/** The primary result codes of SQLite that get an error message of their own. */
const SQLITE = { BUSY: 5, LOCKED: 6, IOERR: 10, CORRUPT: 11, FULL: 13, NOTADB: 26 };

/** The Node bridge's SQLite file. Opening it locks it, checks it, and migrates it to the current format. */
export class JournalFile implements JournalSql {
  readonly #path: string;
  readonly #db: DatabaseSync;
  readonly #statements = new Map<string, StatementSync>();
  #open = false;
  /**
   * While deleted data waits to be overwritten on the disk: the time up to which received events must first have left
   * the journal. The state key "shred" keeps it through a crash.
   */
  #shredUntil: number | undefined;

  constructor(path: string) {
    this.#path = path;
    this.#db = this.#guard(() => {
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      return new DatabaseSync(path);
    });
    try {
      this.#guard(() => this.#prepareFile());
      const [due] = this.read<{ value: string }>("SELECT value FROM state WHERE key = 'shred'");
      this.#shredUntil = due && Number(due.value);
    } catch (error) {
      this.#db.close();
      throw error;
    }
  }

  #prepareFile(): void {
    // Pages are large, because each page of the write-ahead log costs two system calls, and events are long.
    this.#db.exec("PRAGMA page_size = 16384");
    // The lock keeps a second bridge out. It lasts until the file is closed, or this process ends in any way.
    this.#db.exec("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT");
    const pragma = (name: string): unknown => Object.values(this.#db.prepare(`PRAGMA ${name}`).get() ?? {})[0];
    const version = Number(pragma("user_version"));
    if (pragma("application_id") !== APPLICATION_ID && this.#db.prepare("SELECT 1 FROM sqlite_schema").get()) {
      throw new Fatal(`${this.#path} is another program's database. Set BRIDGE_JOURNAL to a path of its own.`);
    }
    if (version > MIGRATIONS.length) {
      throw new Fatal(
        `The journal ${this.#path} has format ${version}, and this bridge reads up to ${MIGRATIONS.length}. It is untouched. Upgrade edgecog.`,
      );
    }
    if (pragma("quick_check(1)") !== "ok") throw this.#damaged("its integrity check failed");
    // After a power cut, NORMAL may lose the last commits. Their sequence numbers go too, so Discord replays the
    // events.
    this.#db.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL");
    if (version === MIGRATIONS.length) return;
    this.#db.exec(`BEGIN; ${MIGRATIONS.slice(version).join("")}
      PRAGMA application_id = ${APPLICATION_ID}; PRAGMA user_version = ${MIGRATIONS.length}; COMMIT`);
  }

  write(sql: string, ...values: JournalValue[]): void {
    this.#guard(() => {
      if (!this.#open) this.#db.exec("BEGIN");
      this.#open = true;
      this.#statement(sql).run(...values);
    });
  }

  *read<Row>(sql: string, ...values: JournalValue[]): Generator<Row> {
    try {
      yield* this.#statement(sql).iterate(...values) as Iterable<Row>;
    } catch (error) {
      throw this.#explain(error);
    }
  }

  commit(): void {
    if (!this.#open) return;
    this.#open = false;
    this.#guard(() => this.#db.exec("COMMIT"));
    if (this.#shredUntil === undefined) return;
    const [oldest] = this.read<{ at: number }>("SELECT at FROM events ORDER BY id LIMIT 1");
    if (oldest && oldest.at <= this.#shredUntil) return;
    this.#shredUntil = undefined;
    // SQLite leaves deleted rows in its free pages and in its write-ahead log, so both must be cleared.
    this.#guard(() => this.#db.exec("VACUUM; DELETE FROM state WHERE key = 'shred'; PRAGMA wal_checkpoint(TRUNCATE)"));
  }

  shred(time: number): void {
    this.#shredUntil = time;
    this.write("INSERT OR REPLACE INTO state VALUES ('shred', ?)", String(time));
  }

  /** Closes the file. What was not committed is rolled back. */
  close(): void {
    this.#db.close();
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
    if (is(SQLITE.BUSY, SQLITE.LOCKED)) {
      return new Fatal(
        `Another bridge is using the journal ${this.#path}. Stop it, or give this one its own BRIDGE_JOURNAL.`,
      );
    }
    if (is(SQLITE.CORRUPT, SQLITE.NOTADB)) return this.#damaged(reason);
    if (is(SQLITE.IOERR, SQLITE.FULL) || code === "ENOSPC") {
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
