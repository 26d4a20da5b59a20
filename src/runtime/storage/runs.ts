import type { SqlValue } from "../../context/index.ts";
import type { Turn } from "../engine/event-order.ts";
import type { Ticket } from "../engine/request-lines.ts";
import { now } from "../platform/clock.ts";
import type { Database } from "./database.ts";
import { Marks, type UnpagedMarks, wordOf } from "./marks.ts";
import { PendingRuns } from "./pending-runs.ts";
import { COLUMNS, NEVER, type RunCounts, type RunRow, type RunState, type StoredRun, WITH_INPUT } from "./run-rows.ts";

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
/** How long a run is kept after it was given up. Meanwhile, the bot's owner can retry it. */
const ASIDE_MS = 30 * DAY;
/**
 * The minimum number of marks that are kept of each kind, such as those of interactions. The bridge has at most 100 of
 * a scope's events unacknowledged in each lane, so only the newest marks can matter.
 */
const MARKS_KEPT = 2000;
/**
 * The maximum number of a log's characters in one row. At three bytes a character, this much fits. A longer log takes
 * several rows.
 */
const MAX_PART_LENGTH = 600_000;
/**
 * New lines are added to a history's last row while that has fewer characters than this, so that a replay reads few
 * rows.
 */
const SHORT_PART = 32_000;
/**
 * The maximum total length of the runs in the setting "recent". That row is written often, so further runs get rows of
 * their own.
 */
const MAX_BEGUN_LENGTH = 32_000;

/** The columns of a run's row that say what it waits for. A `waiting` or `limited` run is woken at `wakeAt`. */
interface Standing {
  state: RunState;
  turn?: Turn | undefined;
  wakeAt?: number | undefined;
  tickets?: Ticket[];
}

/** A run that is saved but has no row. It is kept in the setting "recent", so this is a stored format. */
interface Begun {
  id: string;
  input: unknown;
  turn: Turn | undefined;
  lines: string[];
  heard?: string | undefined;
}

/** The setting "recent": the newest marks, and the runs that are saved but have no row. This is a stored format. */
interface RecentSetting {
  marks: UnpagedMarks;
  begun: Begun[];
}

/**
 * Stores runs, their histories and their marks. Most runs never get a row: their steps, and later their marks, share
 * the one row of the setting "recent".
 */
export class Runs {
  readonly marks: Marks;
  readonly pending: PendingRuns;
  readonly #db: Database;
  readonly #begun = new Map<string, Begun>();
  /** The log lines that have yet to be written, for the runs that have rows. */
  readonly #unwritten = new Map<string, string[]>();
  /**
   * The keys of the events that `expect` found to have no run with a row. A key is removed when such a row is inserted.
   */
  #rowless = new Set<string>();
  /** The texts given to `noteHeard`, keyed by run id, until they are stored with the run's row or mark. */
  readonly #heard = new Map<string, string>();
  /** The setting "recent" as it is on disk, so that an unchanged value is not written again. */
  #recent: string;
  #lastPosition = 0;

  constructor(db: Database, runsPerEvent: number) {
    const sql = "SELECT value FROM edgecog_meta WHERE key = 'recent'";
    this.#db = db;
    this.pending = new PendingRuns(db);
    this.#recent = db.first<{ value: string }>(sql)?.value ?? '{"marks":{},"begun":[]}';
    const { marks, begun }: RecentSetting = JSON.parse(this.#recent);
    this.marks = new Marks(db, marks, Math.max(MARKS_KEPT, 200 * runsPerEvent), () => db.defer(this.#flush, "loose"));
    // Runs that are still in "recent" at a start were cut off by a crash. They get rows, so that their tries are
    // counted.
    for (const run of begun) this.#insert(run, { state: "begun" });
    if (begun.length > 0) this.#flush();
  }

  find(id: string): RunRow | undefined {
    return this.#db.first(`SELECT ${COLUMNS} FROM edgecog_runs WHERE id = ?`, id);
  }

  withInput(id: string): StoredRun | undefined {
    return this.#db.first(`SELECT ${WITH_INPUT} FROM edgecog_runs WHERE id = ? AND state != 'done'`, id);
  }

  has(id: string): boolean {
    return (
      this.#begun.has(id) ||
      this.marks.get(id) !== undefined ||
      (!this.#rowless.has(wordOf(id)) && this.find(id) !== undefined)
    );
  }

  /** Returns the ids of the saved runs and the marks whose first word is `word`, such as an event's key. */
  idsUnder(word: string): string[] {
    const sql = "SELECT id FROM edgecog_runs WHERE id > ?1 || ' ' AND id < ?1 || '!'";
    const rows = this.#rowless.has(word) ? [] : this.#db.all<{ id: string }>(sql, word);
    return [...rows.map(({ id }) => id), ...this.marks.idsUnder(word), ...this.#begun.keys()].filter((id) =>
      id.startsWith(`${word} `),
    );
  }

  /**
   * Finds out in one query which of the events with these keys have no run with a row, so that `has` and `idsUnder`
   * need no query for them.
   */
  expect(keys: string[]): void {
    const sql =
      "SELECT value FROM json_each(?) WHERE NOT EXISTS (SELECT 1 FROM edgecog_runs WHERE id >= value AND id < value || '!')";
    const rows = keys.length > 0 ? this.#db.all<{ value: string }>(sql, JSON.stringify(keys)) : [];
    this.#rowless = new Set(rows.map(({ value }) => value));
  }

  /** Whether the run has a row, and has neither ended nor been given up. */
  isOpen(id: string): boolean {
    return this.#db.first("SELECT 1 FROM edgecog_runs WHERE id = ? AND wake_at IS NOT NULL", id) !== undefined;
  }

  /** Returns the ids of the runs that have rows, other than the `done` rows that are only marks. */
  ids(): string[] {
    return this.#db.all<{ id: string }>("SELECT id FROM edgecog_runs WHERE state != 'done'").map(({ id }) => id);
  }

  /** Gives a row to each run that is kept in the setting "recent". */
  insertBegun(): void {
    for (const { id, input, turn } of [...this.#begun.values()]) this.insert({ id, state: "begun", turn }, input);
  }

  /** Makes a parked or given-up run due at once, and resets its tries and stalls. */
  revive(id: string): void {
    const sql =
      "UPDATE edgecog_runs SET state = 'waiting', wake_at = ?, tries = 0, stalls = 0, turn = NULL WHERE id = ?";
    this.#db.run(sql, now(), id);
  }

  /**
   * Returns a number that changes whenever one of the run's steps ends. A count would not do, since `ctx.each` forgets
   * steps.
   */
  progressOf(id: string): number {
    const ends = this.load(id).log.match(/^\{"end":\d+/gm) ?? [];
    return ends.reduce((sum, end) => sum + 1 + Number(end.slice('{"end":'.length)), 0);
  }

  /**
   * Has a text about a run's event stored with the run's row or mark, where it costs no write of its own. `Duplicates`
   * uses it to recognise an event that a second gateway session brings.
   */
  noteHeard(id: string, note: string): void {
    this.#heard.set(id, note);
  }

  /**
   * Returns the `noteHeard` texts of the runs that have begun or ended since `time`, and some older ones. It reads
   * every row.
   */
  heardSince(time: number): string[] {
    const sql = "SELECT heard FROM edgecog_runs WHERE heard IS NOT NULL AND at >= ?";
    const rows = this.#db.all<{ heard: string }>(sql, time);
    return [...this.marks.notes(), ...rows.map(({ heard }) => heard), ...this.#heard.values()];
  }

  load(id: string): { input: string; log: string } {
    this.#db.settle();
    const begun = this.#begun.get(id);
    if (begun) return { input: JSON.stringify(begun.input), log: begun.lines.join("\n") };
    const row = this.#db.first<{ input: string; log: string | null }>(
      "SELECT input, log FROM edgecog_runs WHERE id = ?",
      id,
    );
    const parts = this.#db.all<{ log: string }>("SELECT log FROM edgecog_history WHERE run = ? ORDER BY part", id);
    return { input: row?.input ?? "", log: (row?.log ?? "") + parts.map(({ log }) => log).join("") };
  }

  /** Saves a run in the setting "recent", from the next commit on. */
  begin(id: string, input: unknown, turn: Turn | undefined): void {
    this.#begun.set(id, { id, input, turn, lines: [], heard: this.#heard.get(id) });
    this.#db.defer(this.#flush, "needed");
  }

  /** Adds lines to a run's log. They are on disk after the next commit. */
  append(id: string, lines: string[]): void {
    const begun = this.#begun.get(id);
    if (begun) begun.lines = begun.lines.concat(lines);
    else this.#unwritten.set(id, (this.#unwritten.get(id) ?? []).concat(lines));
    this.#db.defer(this.#flush, "needed");
  }

  /**
   * Like `append`, but the lines replace the run's whole log. The caller must commit in the same turn of the event
   * loop.
   */
  rewrite(id: string, lines: string[]): void {
    // This commit comes first because it may move the run from "recent" to a row of its own.
    this.#db.commit();
    const begun = this.#begun.get(id);
    if (begun) begun.lines = [];
    else {
      this.#db.run("UPDATE edgecog_runs SET log = '' WHERE id = ? AND log != ''", id);
      this.#db.run("DELETE FROM edgecog_history WHERE run = ?", id);
    }
    this.append(id, lines);
  }

  /** Gives a run its row. */
  insert(row: Standing & Partial<RunCounts> & { id: string }, input: unknown): void {
    const { id, turn } = row;
    const lines = this.#begun.get(id)?.lines ?? [];
    if (this.#begun.delete(id)) this.#db.defer(this.#flush, "needed");
    // The marks so far are committed with the row. Otherwise, after a crash, an earlier event could be handled again
    // after this run.
    this.#db.commit();
    this.#insert({ id, input, turn, lines, heard: this.#heard.get(id) }, row);
  }

  /** Whether the run is kept in the setting "recent": it is saved, and has no row. */
  isRowless(id: string): boolean {
    return this.#begun.has(id);
  }

  update(row: Standing & RunCounts): void {
    const sql = `UPDATE edgecog_runs SET tries = ?, stalls = ?, pass = ?, progress = ?,
      state = ?, wake_at = ?, turn = ?, tickets = ? WHERE id = ?`;
    this.#db.run(sql, row.tries, row.stalls, row.pass, row.progress, ...this.#cellsOf(row), row.id);
  }

  /**
   * Changes a run's row from `queued` to `ready`, because its turn has come. Does nothing to a row in another state.
   */
  promote(id: string, turn: Turn | undefined): void {
    const sql = "UPDATE edgecog_runs SET state = 'ready', turn = ? WHERE id = ? AND state = 'queued'";
    this.#db.run(sql, toJson(turn), id);
  }

  /** Records that a parked run could go on, and is waiting for room. */
  setReady(id: string): void {
    this.#db.run("UPDATE edgecog_runs SET state = 'ready', wake_at = ? WHERE id = ?", this.#position(), id);
  }

  dropTurn(id: string): void {
    this.#db.run("UPDATE edgecog_runs SET turn = NULL WHERE id = ?", id);
  }

  wake(id: string): void {
    const sql = "UPDATE edgecog_runs SET wake_at = min(wake_at, ?) WHERE id = ? AND state IN ('waiting', 'limited')";
    this.#db.run(sql, now(), id);
  }

  /** Makes the stalled runs due at once, if they would be tried again within the hour. */
  wakeStalled(): void {
    const sql =
      "UPDATE edgecog_runs SET wake_at = ?1 WHERE state = 'waiting' AND wake_at BETWEEN ?1 AND ?2 AND stalls > 0";
    this.#db.run(sql, now(), now() + HOUR);
  }

  /** Marks a run as handled. The mark causes no commit of its own, and is written with the next one. */
  mark(id: string, heard: string | undefined = this.#heard.get(id)): void {
    this.marks.add(id, heard);
    this.#heard.delete(id);
  }

  /**
   * Deletes an ended run that had saved something, and with `needsMark` leaves its mark. If the run has no row, the
   * deletion waits for the next commit.
   */
  finish(id: string, needsMark: boolean): void {
    const sql = "DELETE FROM edgecog_runs WHERE id = ? RETURNING heard";
    const hasRow = !this.#begun.delete(id);
    const heard = hasRow ? this.#db.first<{ heard: string | null }>(sql, id)?.heard : undefined;
    if (needsMark) this.mark(id, heard ?? undefined);
    this.#unwritten.delete(id);
    this.#db.defer(this.#flush, "tied");
    if (hasRow) this.#db.run("DELETE FROM edgecog_history WHERE run = ?", id);
    if (this.#db.isSweepDue("runsPrunedAt", 400)) this.prune();
  }

  setAside(id: string): void {
    this.#db.run("UPDATE edgecog_runs SET state = 'aside', at = ?, wake_at = NULL WHERE id = ?", now(), id);
    this.#db.set("givenUpAt", this.#db.get("givenUpAt") ?? now());
  }

  /** When the oldest run that was given up is to be deleted. */
  get nextPrune(): number | undefined {
    const oldest = this.#db.get<number | null>("givenUpAt");
    return oldest ? oldest + ASIDE_MS : undefined;
  }

  /**
   * Deletes the runs that were given up `ASIDE_MS` ago, and the week-old `done` rows that were the marks of earlier
   * formats. It reads every row.
   */
  prune(): void {
    const removed = this.#db.all<{ id: string; state: RunState }>(
      "DELETE FROM edgecog_runs WHERE (state = 'done' AND at < ?) OR (state = 'aside' AND at <= ?) RETURNING id, state",
      now() - 7 * DAY,
      // Runs that expire within the next hour are deleted too, so that a crowd of them costs one sweep.
      now() - ASIDE_MS + HOUR,
    );
    for (const { id, state } of removed)
      if (state !== "done") this.#db.run("DELETE FROM edgecog_history WHERE run = ?", id);
    if (!this.nextPrune) return;
    const sql = "SELECT min(at) AS at FROM edgecog_runs WHERE state = 'aside'";
    this.#db.set("givenUpAt", this.#db.first<{ at: number | null }>(sql)?.at ?? null);
  }

  /**
   * Writes what was deferred: new log lines, full rows of marks, and the setting "recent". A run that does not fit in
   * that setting gets a row.
   */
  readonly #flush = (): void => {
    for (const [id, lines] of this.#unwritten) this.#writeHistory(id, lines);
    this.#unwritten.clear();
    let length = 0;
    const begun = [...this.#begun.values()].flatMap((run) => {
      const json = JSON.stringify(run);
      length += json.length;
      if (length <= MAX_BEGUN_LENGTH) return json;
      this.#begun.delete(run.id);
      this.#insert(run, { state: "begun" });
      return [];
    });
    this.marks.turnPages();
    const recent = `{"marks":${JSON.stringify(this.marks.unpaged)},"begun":[${begun}]}`;
    if (recent !== this.#recent) this.#db.run("INSERT OR REPLACE INTO edgecog_meta VALUES ('recent', ?)", recent);
    this.#recent = recent;
  };

  #insert({ id, input, turn, lines, heard }: Begun, row: Standing & Partial<RunCounts>): void {
    const [json, log] = [JSON.stringify(input), lines.join("\n")];
    const fits = json.length + log.length <= MAX_PART_LENGTH;
    const sql = `INSERT INTO edgecog_runs (id, tries, stalls, at, input, log, heard, state, wake_at, turn, tickets)
      VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`;
    this.#heard.delete(id);
    this.#rowless.delete(wordOf(id));
    const standing = this.#cellsOf({ ...row, turn });
    this.#db.run(sql, id, row.tries ?? 0, row.stalls ?? 0, now(), json, fits ? log : "", heard ?? null, ...standing);
    if (!fits) this.#writeHistory(id, lines);
  }

  #cellsOf({ state, wakeAt, turn, tickets }: Standing): SqlValue[] {
    const at = wakeAt ?? (state === "limited" ? NEVER : this.#position());
    return [state, at, toJson(turn), tickets?.length ? JSON.stringify(tickets) : null];
  }

  /**
   * Returns the `wake_at` of a run that is not parked. The value is about the present time, but never the same twice,
   * so it orders the runs.
   */
  #position(): number {
    this.#lastPosition = Math.max(now(), this.#lastPosition + 1);
    return this.#lastPosition;
  }

  #writeHistory(id: string, lines: string[]): void {
    const sql =
      "SELECT part, iif(length(log) < ?, log, NULL) AS log FROM edgecog_history WHERE run = ? ORDER BY part DESC LIMIT 1";
    const last = this.#db.first<{ part: number; log: string | null }>(sql, SHORT_PART, id);
    let log = last?.log ?? "";
    let part = (last?.part ?? 0) - (log ? 1 : 0);
    const write = (): number =>
      this.#db.run("INSERT OR REPLACE INTO edgecog_history VALUES (?, ?, ?)", id, ++part, log);
    for (const line of lines) {
      if (log && log.length + line.length > MAX_PART_LENGTH) {
        write();
        log = "";
      }
      log += `\n${line}`;
    }
    if (log) write();
  }
}

const toJson = (turn: Turn | undefined): string | null => (turn ? JSON.stringify(turn) : null);
