import type { Turn } from "../engine/event-order.ts";
import type { Ticket } from "../engine/request-lines.ts";
import { now } from "../platform/clock.ts";
import type { Database } from "./database.ts";
import { NEVER, type RunState, type StoredRun, WITH_INPUT } from "./run-rows.ts";

const pending = (state: RunState): string => `FROM edgecog_runs WHERE state = '${state}' AND wake_at IS NOT NULL`;

/**
 * Finds the stored runs that are yet to end. The queries use the index of states, so each reads only the runs in the
 * states that it asks for.
 */
export class PendingRuns {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  /**
   * Returns the runs that have a turn, in the order of their turns. A `waiting` run that is not due within a minute is
   * left out, since its turn would be over before it woke.
   */
  withTurns(): { id: string; state: RunState; turn: Turn }[] {
    const select = "SELECT id, state, turn FROM edgecog_runs WHERE wake_at IS NOT NULL AND turn IS NOT NULL";
    const sql = `${select} AND state IN ('begun', 'running', 'queued', 'ready', 'limited')
      UNION ALL ${select} AND state = 'waiting' AND wake_at < ?`;
    return this.#db
      .all<{ id: string; state: RunState; turn: string }>(sql, now() + 60_000)
      .map((row) => ({ ...row, turn: JSON.parse(row.turn) as Turn }))
      .sort((a, b) => a.turn.number - b.turn.number);
  }

  /**
   * Returns the ids of the runs that were cut off or wait for room. The runs that were cut off come first. Within both
   * groups, runs that have had a pass come before the others, and then older runs before newer ones.
   */
  unfinished(): string[] {
    const sql = `SELECT id FROM edgecog_runs WHERE state IN ('begun', 'running', 'ready') AND wake_at IS NOT NULL
      ORDER BY state = 'ready', pass = 0, wake_at`;
    return this.#db.all<{ id: string }>(sql).map(({ id }) => id);
  }

  /** The tickets of the stored runs that wait for a rate limit. */
  tickets(): { run: string; ticket: Ticket }[] {
    const sql = `SELECT id, tickets FROM edgecog_runs
      WHERE state IN ('limited', 'ready', 'running') AND wake_at IS NOT NULL AND tickets IS NOT NULL`;
    return this.#db
      .all<{ id: string; tickets: string }>(sql)
      .flatMap(({ id, tickets }) => (JSON.parse(tickets) as Ticket[]).map((ticket) => ({ run: id, ticket })));
  }

  /** Returns up to `limit` parked runs whose time has come. */
  due(limit: number): StoredRun[] {
    const select = (state: RunState): string => `SELECT ${WITH_INPUT} ${pending(state)} AND wake_at <= ?1`;
    return this.#db.all(`${select("waiting")} UNION ALL ${select("limited")} LIMIT ?2`, now(), limit);
  }

  /** Whether a run in one of these states has a row. */
  hasAny(...states: RunState[]): boolean {
    const sql = `SELECT 1 FROM edgecog_runs WHERE state IN ('${states.join("', '")}') AND wake_at IS NOT NULL LIMIT 1`;
    return this.#db.first(sql) !== undefined;
  }

  /** Returns the earliest deadline, at or after `from`, of the runs in a state. */
  earliest(state: "waiting" | "limited", from = 0): number | undefined {
    const sql = `SELECT wake_at AS at ${pending(state)} AND wake_at >= ? AND wake_at < ? ORDER BY wake_at LIMIT 1`;
    return this.#db.first<{ at: number }>(sql, from, NEVER)?.at;
  }
}
