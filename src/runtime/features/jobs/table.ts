import type { Origin } from "../../../protocol/index.ts";
import type { JobFilter, ScheduledJob } from "../../../tasks/index.ts";
import type { Database } from "../../storage/database.ts";

export interface JobRow {
  id: number;
  name: string;
  at: number;
  /** The `JobBody`, as JSON. */
  body: string;
}

export interface JobBody {
  data: unknown;
  origin: Origin;
  /**
   * The key that the job was scheduled with, or `null`. It is absent in a job that was stored under schema 3 or
   * earlier.
   */
  key?: string | null;
}

const OF_USER = "(?2 IS NULL OR body ->> '$.origin.userId' = ?2)";
const NAMES = "(SELECT value FROM json_each(?1))";

function toJob({ id, at, body }: JobRow): ScheduledJob<unknown> {
  const { data, origin }: JobBody = JSON.parse(body);
  return { id, at, data, userId: origin.userId };
}

/** The jobs that are yet to run. They have a table of their own, so that no number of them slows a command. */
export class JobTable {
  readonly #db: Database;
  /**
   * Caches that the table is empty. The scope asks for the soonest job at each change, and most scopes have no jobs.
   */
  #isEmpty = false;

  constructor(db: Database) {
    this.#db = db;
  }

  add(name: string, at: number, body: JobBody): ScheduledJob<unknown> {
    this.#isEmpty = false;
    return toJob(
      this.#db.first(
        "INSERT INTO edgecog_jobs (name, at, body) VALUES (?, ?, ?) RETURNING *",
        name,
        at,
        JSON.stringify(body),
      ) as JobRow,
    );
  }

  list(name: string, { userId, limit, offset }: JobFilter): ScheduledJob<unknown>[] {
    const sql = `SELECT * FROM edgecog_jobs WHERE name = ?1 AND ${OF_USER} ORDER BY at, id LIMIT ?3 OFFSET ?4`;
    return this.#db.all<JobRow>(sql, name, userId ?? null, limit, offset).map(toJob);
  }

  /** Removes a job, and returns its body if there was such a job. */
  remove(name: string, id: number, userId?: string): JobBody | undefined {
    const sql = `DELETE FROM edgecog_jobs WHERE name = ?1 AND ${OF_USER} AND id = ?3 RETURNING body`;
    this.#db.settle();
    const row = this.#db.first<JobRow>(sql, name, userId ?? null, id);
    return row && JSON.parse(row.body);
  }

  /** Returns the soonest jobs that have one of these names, and are due by `until`. */
  soonest(names: string[], limit: number, until: number = Number.MAX_SAFE_INTEGER): JobRow[] {
    return this.#inOrder(`at <= ?3 AND name IN ${NAMES}`, names, limit, until);
  }

  /** Returns the soonest job that has none of these names. */
  next(except: string[] = []): JobRow | undefined {
    return this.#inOrder(`name NOT IN ${NAMES}`, except, 1)[0];
  }

  /** Deletes the jobs that have none of these names and were due before `before`. Returns their number. */
  dropOthers(names: string[], before: number): number {
    const sql = `DELETE FROM edgecog_jobs WHERE at < ?2 AND name NOT IN ${NAMES} RETURNING id`;
    return this.#db.all(sql, JSON.stringify(names), before).length;
  }

  #inOrder(where: string, names: string[], ...values: [limit: number, ...others: number[]]): JobRow[] {
    this.#isEmpty ||= !this.#db.first("SELECT 1 FROM edgecog_jobs LIMIT 1");
    const sql = `SELECT * FROM edgecog_jobs WHERE ${where} ORDER BY at, id LIMIT ?2`;
    return this.#isEmpty ? [] : this.#db.all(sql, JSON.stringify(names), ...values);
  }
}
