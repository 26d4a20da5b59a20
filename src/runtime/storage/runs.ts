import { MAX_SKEW_SECONDS } from "../../protocol/index.ts";
import { now } from "../clock.ts";
import { type Database, oneIn } from "./database.ts";

const DAY = 86_400_000;
/** The bridge has at most 100 of a scope's events unacknowledged, so only the newest marks can matter. */
const MARKS_KEPT = 2000;
/** A sweep reads every mark twice, so it is made once in so many runs. */
const PRUNE_EVERY = 400;
/** At three bytes a character, this much fits in a row. */
const MAX_PART_LENGTH = 600_000;

/**
 * `begun`: it has saved steps, but the bridge still holds its event and will repeat it after a crash.
 * `running`: the scope has taken it over. `waiting`: parked until `wake_at`.
 * `done`: only a mark, so that the event is not taken again. `aside`: given up, and kept for inspection.
 */
export type RunState = "begun" | "running" | "waiting" | "done" | "aside";

export interface RunRow {
  id: string;
  state: RunState;
  /** Passes that were cut off since it last parked. */
  tries: number;
  /** Passes in a row that could not reach another scope. */
  stalls: number;
  /** Counts its passes, so that an outdated one can tell. */
  pass: number;
}

const COLUMNS = "id, state, tries, stalls, pass";
const pending = (state: RunState): string => `FROM edgecog_runs WHERE state = '${state}' AND wake_at IS NOT NULL`;

/** The rows of runs. One row serves as a run's input, its first steps and at last its done mark. */
export class Runs {
  readonly #db: Database;
  readonly #marksKept: number;

  constructor(db: Database, runsPerEvent: number) {
    this.#db = db;
    this.#marksKept = Math.max(MARKS_KEPT, 200 * runsPerEvent);
  }

  find(id: string): RunRow | undefined {
    return this.#db.first(`SELECT ${COLUMNS} FROM edgecog_runs WHERE id = ?`, id);
  }

  /** Those of the ids that have no row. */
  absent(ids: string[]): string[] {
    const sql = "SELECT value FROM json_each(?) WHERE NOT EXISTS (SELECT 1 FROM edgecog_runs WHERE id = value)";
    return this.#db.all<{ value: string }>(sql, JSON.stringify(ids)).map(({ value }) => value);
  }

  /** Whether it is yet to end. A begun run that the bridge has not repeated for an hour is taken as lost. */
  isOpen(id: string): boolean {
    const sql = "SELECT 1 FROM edgecog_runs WHERE id = ? AND (wake_at IS NOT NULL OR (state = 'begun' AND at > ?))";
    return this.#db.first(sql, id, now() - DAY / 24) !== undefined;
  }

  load(id: string): { input: string; log: string } {
    const row = this.#db.first<{ input: string; log: string | null }>(
      "SELECT input, log FROM edgecog_runs WHERE id = ?",
      id,
    );
    const parts = this.#db.all<{ log: string }>("SELECT log FROM edgecog_history WHERE run = ? ORDER BY part", id);
    return { input: row?.input ?? "", log: (row?.log ?? "") + parts.map(({ log }) => log).join("") };
  }

  insert(id: string, state: "begun" | "running", input: string, lines: string[] = []): void {
    const log = lines.join("\n");
    const fits = input.length + log.length <= MAX_PART_LENGTH;
    const sql = "INSERT INTO edgecog_runs (id, state, at, wake_at, input, log) VALUES (?, ?, ?, ?, ?, ?)";
    this.#db.run(sql, id, state, now(), state === "running" ? now() : null, input, fits ? log : "");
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

  update({ id, state, tries, stalls, pass }: RunRow, wakeAt: number = now()): void {
    const sql = "UPDATE edgecog_runs SET state = ?, wake_at = ?, tries = ?, stalls = ?, pass = ? WHERE id = ?";
    this.#db.run(sql, state, wakeAt, tries, stalls, pass, id);
  }

  wake(id: string): void {
    this.#db.run("UPDATE edgecog_runs SET wake_at = min(wake_at, ?) WHERE id = ? AND state = 'waiting'", now(), id);
  }

  /** For runs that saved nothing, this is the only write. */
  mark(ids: string[]): void {
    const sql = "INSERT INTO edgecog_runs (id, state, at) SELECT value, 'done', ? FROM json_each(?)";
    this.#db.run(sql, now(), JSON.stringify(ids));
    if (oneIn(PRUNE_EVERY / ids.length)) this.#prune();
  }

  finish(id: string): void {
    this.#db.run(
      "UPDATE edgecog_runs SET state = 'done', at = ?, wake_at = NULL, input = NULL, log = NULL WHERE id = ?",
      now(),
      id,
    );
    this.#db.run("DELETE FROM edgecog_history WHERE run = ?", id);
    if (oneIn(PRUNE_EVERY)) this.#prune();
  }

  setAside(id: string): void {
    this.#db.run("UPDATE edgecog_runs SET state = 'aside', at = ?, wake_at = NULL WHERE id = ?", now(), id);
  }

  /** Oldest first. */
  running(): RunRow[] {
    return this.#db.all(`SELECT ${COLUMNS} ${pending("running")} ORDER BY wake_at`);
  }

  due(limit: number): RunRow[] {
    return this.#db.all(
      `SELECT ${COLUMNS} ${pending("waiting")} AND wake_at <= ? ORDER BY wake_at LIMIT ?`,
      now(),
      limit,
    );
  }

  /** The earliest `wake_at` of the runs in a state, if there are any. */
  earliest(state: "running" | "waiting"): number | undefined {
    return this.#db.first<{ at: number }>(`SELECT wake_at AS at ${pending(state)} ORDER BY wake_at LIMIT 1`)?.at;
  }

  #prune(): void {
    const nthNewest = "SELECT at FROM edgecog_runs WHERE state = 'done' ORDER BY at DESC LIMIT 1 OFFSET ?1";
    // A begun run this old has lost its bridge's journal. Like one that was set aside, it is kept for a while.
    const removed = this.#db.all<{ id: string; state: RunState }>(
      `DELETE FROM edgecog_runs WHERE (state = 'done' AND at < (${nthNewest}) AND NOT (id LIKE 'i %' AND at > ?3)) OR (state IN ('aside', 'begun') AND at < ?2) RETURNING id, state`,
      this.#marksKept,
      now() - 30 * DAY,
      // A signed interaction can be replayed for as long as its signature is fresh.
      now() - 2 * MAX_SKEW_SECONDS * 1000,
    );
    for (const { id, state } of removed)
      if (state !== "done") this.#db.run("DELETE FROM edgecog_history WHERE run = ?", id);
  }
}
