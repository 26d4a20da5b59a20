import type { Origin } from "../../../protocol/index.ts";
import type { JobFilter, ScheduledJob } from "../../../tasks/index.ts";
import type { Database } from "../../storage/database.ts";

export interface JobRow {
  id: number;
  name: string;
  at: number;
  /** JSON of its data and its origin. */
  body: string;
}

export interface JobBody {
  data: unknown;
  origin: Origin;
  /** The key that the job was scheduled with, or `null`. A job of scope schema 3 or earlier does not say. */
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
  /** The scope asks for the soonest at each change, and most scopes have none. */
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

  /** Gives the body of the job that it has removed, if there was one. */
  remove(name: string, id: number, userId?: string): JobBody | undefined {
    const sql = `DELETE FROM edgecog_jobs WHERE name = ?1 AND ${OF_USER} AND id = ?3 RETURNING body`;
    this.#db.settle();
    const row = this.#db.first<JobRow>(sql, name, userId ?? null, id);
    return row && JSON.parse(row.body);
  }

  /** The soonest with one of these names, or of all. */
  soonest(names: string[] | undefined, limit: number, until: number = Number.MAX_SAFE_INTEGER): JobRow[] {
    this.#isEmpty ||= !this.#db.first("SELECT 1 FROM edgecog_jobs LIMIT 1");
    if (this.#isEmpty) return [];
    return this.#db.all(
      `SELECT * FROM edgecog_jobs WHERE at <= ?2 AND (?1 IS NULL OR name IN ${NAMES}) ORDER BY at, id LIMIT ?3`,
      names ? JSON.stringify(names) : null,
      until,
      limit,
    );
  }

  /** Drops the jobs with none of these names that were due before then, and gives how many. */
  dropOthers(names: string[], before: number): number {
    const sql = `DELETE FROM edgecog_jobs WHERE at < ?2 AND name NOT IN ${NAMES} RETURNING id`;
    return this.#db.all(sql, JSON.stringify(names), before).length;
  }
}
