import { MAX_SKEW_SECONDS } from "../../protocol/index.ts";
import type { Turn } from "../engine/event-order.ts";
import { now } from "../platform/clock.ts";
import { type Database, oneIn } from "./database.ts";

const DAY = 86_400_000;
/** The bridge has at most 100 of a scope's events unacknowledged in each lane, so only a lane's newest marks can matter. */
const MARKS_KEPT = 2000;
/** A sweep reads every mark twice, so it is made once in so many runs. */
const PRUNE_EVERY = 400;
/** At three bytes a character, this much fits in a row. */
const MAX_PART_LENGTH = 600_000;

/**
 * `begun`: it has saved steps, but no alarm watches it: the bridge still holds its event, and repeats it after a crash.
 * `running`: the scope has taken it over. `waiting`: parked until `wake_at`. `queued`: waiting for its turn.
 * `done`: only a mark, so that the event is not taken again. `aside`: given up, and kept for inspection.
 */
export type RunState = "begun" | "running" | "waiting" | "queued" | "done" | "aside";

export interface RunRow {
  id: string;
  state: RunState;
  /** Passes in a row that were cut off and got no further. */
  tries: number;
  /** Passes in a row that were interrupted and got no further. */
  stalls: number;
  /** Counts its passes, so that an outdated one can tell. */
  pass: number;
  /** How many of its steps had ended when it was last found cut off. */
  progress: number;
}

const COLUMNS = "id, state, tries, stalls, pass, progress";
const LANE = "CASE WHEN id LIKE 'i %' OR id LIKE 'claim %' THEN 1 WHEN id LIKE 'chunk %' THEN 2 ELSE 0 END";
const pending = (state: RunState): string => `FROM edgecog_runs WHERE state = '${state}' AND wake_at IS NOT NULL`;

/** The rows of runs. One row serves as a run's input, its first steps and at last its done mark. */
export class Runs {
  readonly #db: Database;
  readonly #marksKept: number;
  /**
   * Runs that have ended without a row. Their marks are written together, since each commit holds up the scope's
   * requests to Discord until it is on disk: before their events are acknowledged, or with any other run's row.
   */
  readonly #unmarked = new Set<string>();
  /** Ids that were looked up together, and have had no row since. */
  #absent = new Set<string>();
  /** What is to be kept with the rows of these runs. */
  readonly #heard = new Map<string, string>();

  constructor(db: Database, runsPerEvent: number) {
    this.#db = db;
    this.#marksKept = Math.max(MARKS_KEPT, 200 * runsPerEvent);
  }

  find(id: string): RunRow | undefined {
    return this.#db.first(`SELECT ${COLUMNS} FROM edgecog_runs WHERE id = ?`, id);
  }

  has(id: string): boolean {
    return this.#unmarked.has(id) || (!this.#absent.has(id) && this.find(id) !== undefined);
  }

  /** The ids that begin with this word. */
  idsUnder(word: string): string[] {
    const sql = "SELECT id FROM edgecog_runs WHERE id > ?1 || ' ' AND id < ?1 || '!'";
    return this.#db.all<{ id: string }>(sql, word).map(({ id }) => id);
  }

  /** Looks up in one query the ids that `has` is about to be asked for. */
  expect(ids: string[]): void {
    const sql = "SELECT value FROM json_each(?) WHERE NOT EXISTS (SELECT 1 FROM edgecog_runs WHERE id = value)";
    const rows = ids.length > 0 ? this.#db.all<{ value: string }>(sql, JSON.stringify(ids)) : [];
    this.#absent = new Set(rows.map(({ value }) => value));
  }

  /** Whether it is yet to end. */
  isOpen(id: string): boolean {
    return this.#db.first("SELECT 1 FROM edgecog_runs WHERE id = ? AND wake_at IS NOT NULL", id) !== undefined;
  }

  /** How many of its steps have ended. */
  progressOf(id: string): number {
    return this.load(id).log.match(/^\{"end":/gm)?.length ?? 0;
  }

  /** Keeps a note of its event with the row that a run is yet to get, where it costs no write of its own. */
  noteHeard(id: string, note: string): void {
    this.#heard.set(id, note);
  }

  /** The notes of the runs that have begun or ended since then. It reads every row. */
  heardSince(time: number): string[] {
    const sql = "SELECT heard FROM edgecog_runs WHERE heard IS NOT NULL AND at >= ?";
    return [...this.#db.all<{ heard: string }>(sql, time).map(({ heard }) => heard), ...this.#heard.values()];
  }

  load(id: string): { input: string; log: string } {
    const row = this.#db.first<{ input: string; log: string | null }>(
      "SELECT input, log FROM edgecog_runs WHERE id = ?",
      id,
    );
    const parts = this.#db.all<{ log: string }>("SELECT log FROM edgecog_history WHERE run = ? ORDER BY part", id);
    return { input: row?.input ?? "", log: (row?.log ?? "") + parts.map(({ log }) => log).join("") };
  }

  insert(id: string, state: "begun" | "running" | "queued", input: string, turn?: Turn, lines: string[] = []): void {
    const log = lines.join("\n");
    const fits = input.length + log.length <= MAX_PART_LENGTH;
    const sql =
      "INSERT INTO edgecog_runs (id, state, at, wake_at, input, log, turn, heard) VALUES (?1, ?2, ?3, ?3, ?4, ?5, ?6, ?7)";
    // Or after a crash, an earlier event could be taken again behind this one.
    this.writeMarks();
    this.#db.run(sql, id, state, now(), input, fits ? log : "", toJson(turn), this.#takeNote(id));
    if (!fits) this.append(id, lines);
  }

  append(id: string, lines: string[]): void {
    const last =
      this.#db.first<{ part: number | null }>("SELECT max(part) AS part FROM edgecog_history WHERE run = ?", id)
        ?.part ?? 0;
    let part = last;
    let log = "";
    const write = (): number => this.#db.run("INSERT INTO edgecog_history VALUES (?, ?, ?)", id, ++part, log);
    for (const line of lines) {
      if (log && log.length + line.length > MAX_PART_LENGTH) {
        write();
        log = "";
      }
      log += `\n${line}`;
    }
    if (log) write();
  }

  update({ id, state, tries, stalls, pass, progress }: RunRow, turn?: Turn, wakeAt: number = now()): void {
    const sql =
      "UPDATE edgecog_runs SET state = ?, wake_at = ?, tries = ?, stalls = ?, pass = ?, progress = ?, turn = ? WHERE id = ?";
    this.#db.run(sql, state, wakeAt, tries, stalls, pass, progress, toJson(turn), id);
  }

  /** A queued run's turn has come. */
  promote(id: string, turn: Turn | undefined): void {
    const sql = "UPDATE edgecog_runs SET state = 'waiting', turn = ? WHERE id = ? AND state = 'queued'";
    this.#db.run(sql, toJson(turn), id);
  }

  dropTurn(id: string): void {
    this.#db.run("UPDATE edgecog_runs SET turn = NULL WHERE id = ?", id);
  }

  /** In the order of their turns. One that is parked for more than a minute would be passed before it woke. */
  withTurns(): { id: string; state: RunState; turn: Turn }[] {
    const select = (state: RunState): string => `SELECT id, state, turn ${pending(state)} AND turn IS NOT NULL`;
    const sql = `${(["begun", "running", "queued", "waiting"] as const).map(select).join(" UNION ALL ")} AND wake_at < ?`;
    return this.#db
      .all<{ id: string; state: RunState; turn: string }>(sql, now() + 60_000)
      .map((row) => ({ ...row, turn: JSON.parse(row.turn) as Turn }))
      .sort((a, b) => a.turn.number - b.turn.number);
  }

  wake(id: string): void {
    this.#db.run("UPDATE edgecog_runs SET wake_at = min(wake_at, ?) WHERE id = ? AND state = 'waiting'", now(), id);
  }

  /** For a run that saved nothing, the mark is the only write. */
  markSoon(id: string): void {
    this.#unmarked.add(id);
  }

  writeMarks(): void {
    const ids = [...this.#unmarked];
    if (ids.length === 0) return;
    const sql =
      "INSERT OR IGNORE INTO edgecog_runs (id, state, at, heard) SELECT value ->> 0, 'done', ?, value ->> 1 FROM json_each(?)";
    this.#db.run(sql, now(), JSON.stringify(ids.map((id) => [id, this.#takeNote(id)])));
    this.#unmarked.clear();
    if (oneIn(PRUNE_EVERY / ids.length)) this.#prune();
  }

  finish(id: string, needsMark: boolean): void {
    const done = "state = 'done', at = ?, wake_at = NULL, input = NULL, log = NULL, turn = NULL";
    if (needsMark) this.#db.run(`UPDATE edgecog_runs SET ${done} WHERE id = ?`, now(), id);
    else this.#db.run("DELETE FROM edgecog_runs WHERE id = ?", id);
    this.#db.run("DELETE FROM edgecog_history WHERE run = ?", id);
    if (oneIn(PRUNE_EVERY)) this.#prune();
  }

  setAside(id: string): void {
    this.#db.run("UPDATE edgecog_runs SET state = 'aside', at = ?, wake_at = NULL WHERE id = ?", now(), id);
  }

  /** Those that are in memory unless they were cut off, oldest first. */
  running(): RunRow[] {
    return this.#db.all(
      `SELECT ${COLUMNS} FROM edgecog_runs WHERE state IN ('begun', 'running') AND wake_at IS NOT NULL ORDER BY wake_at`,
    );
  }

  due(limit: number): RunRow[] {
    return this.#db.all(
      `SELECT ${COLUMNS} ${pending("waiting")} AND wake_at <= ? ORDER BY wake_at LIMIT ?`,
      now(),
      limit,
    );
  }

  /** The earliest `wake_at` of the runs in a state, if there are any from that time on. */
  earliest(state: "begun" | "running" | "waiting", from = 0): number | undefined {
    const sql = `SELECT wake_at AS at ${pending(state)} AND wake_at >= ? ORDER BY wake_at LIMIT 1`;
    return this.#db.first<{ at: number }>(sql, from)?.at;
  }

  /** The run is about to get its row. */
  #takeNote(id: string): string | null {
    const note = this.#heard.get(id) ?? null;
    this.#heard.delete(id);
    this.#absent.delete(id);
    return note;
  }

  #prune(): void {
    const ranked = `SELECT id, row_number() OVER (PARTITION BY ${LANE} ORDER BY at DESC) AS rank FROM edgecog_runs WHERE state = 'done'`;
    const removed = this.#db.all<{ id: string; state: RunState }>(
      `DELETE FROM edgecog_runs WHERE (id IN (SELECT id FROM (${ranked}) WHERE rank > ?1) AND NOT (id LIKE 'i %' AND at > ?3)) OR (state = 'aside' AND at < ?2) RETURNING id, state`,
      this.#marksKept,
      now() - 30 * DAY,
      // A signed interaction can be replayed for as long as its signature is fresh.
      now() - 2 * MAX_SKEW_SECONDS * 1000,
    );
    for (const { id, state } of removed)
      if (state !== "done") this.#db.run("DELETE FROM edgecog_history WHERE run = ?", id);
  }
}

const toJson = (turn: Turn | undefined): string | null => (turn ? JSON.stringify(turn) : null);
