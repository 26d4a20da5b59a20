import { DatabaseSync } from "node:sqlite";
import { analyse, rowsForEachChange } from "./row-counts.ts";

const KV = "CREATE TABLE _cf_KV (key TEXT PRIMARY KEY, value TEXT) WITHOUT ROWID";

function toSqlite(value = null) {
  return value instanceof ArrayBuffer ? new Uint8Array(value) : value;
}

function fromSqlite(row) {
  for (const column in row) if (row[column] instanceof Uint8Array) row[column] = row[column].slice().buffer;
  return row;
}

/**
 * The SQLite database and the alarm of one Durable Object. A write is seen at once, and is on disk some milliseconds
 * later. Until then the output gate holds back all that the object sends, and a crash can undo the write.
 */
export class Storage {
  rowsRead = 0;
  rowsWritten = 0;
  /** The alarm as the object sees it. Each `setAlarm` makes a new `{ at }`. */
  alarm = null;
  #savedAlarm = null;
  #db = new DatabaseSync(":memory:");
  #statements = new Map();
  #world;
  #onAlarmSaved;
  /** While there are unconfirmed writes: the messages at the output gate, and the way to call off the confirmation. */
  #unconfirmed;

  constructor(world, onAlarmSaved) {
    this.#world = world;
    this.#onAlarmSaved = onAlarmSaved;
    this.#db.exec(KV);
    this.#db.function("visit", () => ++this.rowsRead);
  }

  /** This is the output gate. It calls `leave` once all that has been written so far is on disk. */
  whenConfirmed(leave) {
    if (this.#unconfirmed) this.#unconfirmed.held.push(leave);
    else leave();
  }

  /** The object has died. Its unconfirmed writes may have reached the disk or not, but no message that they held leaves. */
  crash(keepsWrites) {
    if (!this.#unconfirmed) return;
    this.#unconfirmed.cancel();
    this.#unconfirmed.held = [];
    if (keepsWrites) return this.#confirm();
    this.#db.exec("ROLLBACK");
    this.#statements.clear();
    this.#unconfirmed = undefined;
    this.alarm = this.#savedAlarm;
  }

  /** Runs one or more statements, and returns the last one's rows with the counts of all. */
  exec(sql, values = []) {
    const [read, written] = [this.rowsRead, this.rowsWritten];
    let rows = [];
    for (let rest = sql; rest; ) {
      const statement = this.#prepare(rest);
      rest = statement.rest;
      rows = this.#run(statement, rest ? [] : values.map(toSqlite));
    }
    return { rows, rowsRead: this.rowsRead - read, rowsWritten: this.rowsWritten - written };
  }

  /** Reads for a test or a check, which is not billed. */
  peek(sql, ...values) {
    return this.#db.prepare(sql).all(...values);
  }

  transaction(work) {
    this.#beginWrite();
    this.#db.exec("SAVEPOINT sync");
    try {
      const result = work();
      this.#db.exec("RELEASE sync");
      return result;
    } catch (error) {
      // If the object was aborted meanwhile, the whole transaction is gone already.
      if (this.#unconfirmed) this.#db.exec("ROLLBACK TO sync; RELEASE sync");
      throw error;
    }
  }

  /** `isBilled` is false when Cloudflare itself clears an alarm that has rung. */
  setAlarm(at, isBilled = true) {
    this.#beginWrite();
    this.alarm = at === null ? null : { at };
    if (isBilled) this.rowsWritten++;
  }

  deleteAll() {
    const tables = this.peek("SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'");
    this.setAlarm(null, false);
    this.#db.exec(`${tables.map(({ name }) => `DROP TABLE "${name}";`).join("")} ${KV}`);
  }

  close() {
    this.#db.close();
  }

  #prepare(sql) {
    const known = this.#statements.get(sql);
    if (known) return known;
    const first = sql.includes(";") ? this.#db.prepare(sql).sourceSQL : sql;
    const analysis = analyse(first);
    const prepared = this.#db.prepare(analysis.text);
    const statement = {
      ...analysis,
      prepared,
      hasRows: prepared.columns().length > 0,
      weight: rowsForEachChange(this.#db, analysis),
      rest: sql.slice(first.length).trim(),
    };
    this.#statements.set(sql, statement);
    return statement;
  }

  #run({ prepared, isRead, verb, hasRows, weight }, values) {
    if (!isRead) this.#beginWrite();
    const rows = hasRows ? prepared.all(...values).map(fromSqlite) : [];
    const changes = hasRows ? rows.length : prepared.run(...values).changes;
    if (verb) this.rowsWritten += changes * weight;
    return rows;
  }

  #beginWrite() {
    if (this.#unconfirmed) return;
    const { scheduler, network } = this.#world;
    this.#db.exec("BEGIN");
    const cancel = scheduler.after(network.latency("disk"), scheduler.outside, () => this.#confirm());
    this.#unconfirmed = { held: [], cancel };
  }

  #confirm() {
    const { held } = this.#unconfirmed;
    this.#db.exec("COMMIT");
    this.#unconfirmed = undefined;
    if (this.#savedAlarm !== this.alarm) this.#onAlarmSaved(this.alarm);
    this.#savedAlarm = this.alarm;
    for (const leave of held) leave();
  }
}
