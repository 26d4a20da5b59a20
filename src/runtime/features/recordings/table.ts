import type { EndReason, Gap, Origin, StartFailure } from "../../../protocol/index.ts";
import type { RecordingSettings } from "../../../voice/settings.ts";
import type { RunAddress } from "../../scope/calls.ts";
import type { Database } from "../../storage/database.ts";

/**
 * How long the bridge has to begin or to end a recording once it is told to. Then the recording fails or is ended
 * without it. Each chunk that comes while it is stopping restarts the time.
 */
export const ANSWER_MS = 30_000;

/** One recording. This is a stored format. */
export interface StoredRecording {
  /** `<guild>-<number>-<random>` */
  id: string;
  number: number;
  /** When the recording next needs attention: at its deadline, or for its deletion. */
  due: number;
  recorder: string;
  channelId: string;
  /** The origin of the handler that started the recording. */
  origin: Origin;
  /** Identifies the step that started the recording, so that a repeat of that step starts no second one. */
  receipt: string;
  settings: RecordingSettings;
  place: "scope" | "bucket" | "sink";
  state: "starting" | "recording" | "stopping" | "ended" | "failed" | "deleted";
  reason?: EndReason;
  failure?: StartFailure;
  startedAt?: number;
  /**
   * How many milliseconds into the recording it was told to stop. Chunks that begin over `CLOCKS_DIFFER_MS` later are
   * not kept.
   */
  stoppedAt?: number;
  /**
   * Present while chunks that the bucket or the sink has not taken are kept in the scope, to be uploaded at `retryAt`.
   */
  backlog?: { bytes: number; retryAt: number } | undefined;
  duration: number;
  bytes: number;
  /** The speakers' user ids. An erased speaker leaves `""`, because a chunk's key contains its speaker's index. */
  speakers: string[];
  gaps: Gap[];
  /** The runs to wake when the recording's state changes. */
  waiters: RunAddress[];
}

export function isLive({ state }: StoredRecording): boolean {
  return state === "starting" || state === "recording" || state === "stopping";
}

/** The table of a guild's recordings. Only the newest can be live. */
export class RecordingTable {
  readonly #db: Database;
  /** Caches `summary` until the next write, because the scope asks for it at every change. */
  #summary: { live: StoredRecording | undefined; next: number | undefined } | undefined;

  constructor(db: Database) {
    this.#db = db;
  }

  get summary(): { live: StoredRecording | undefined; next: number | undefined } {
    this.#summary ??= {
      live: this.#select("1", 1).find(isLive),
      next: this.#db.first<{ due: number | null }>("SELECT min(due) AS due FROM edgecog_recordings")?.due ?? undefined,
    };
    return this.#summary;
  }

  add(guildId: string, entry: Omit<StoredRecording, "id" | "number">): StoredRecording {
    const sql = "INSERT INTO edgecog_recordings (due, body) VALUES (0, '{}') RETURNING number";
    const { number } = this.#db.first(sql) as { number: number };
    const added = { ...entry, number, id: `${guildId}-${number}-${crypto.randomUUID().slice(-12)}` };
    this.save(added);
    return added;
  }

  save(entry: StoredRecording): void {
    this.#db.run(
      "UPDATE edgecog_recordings SET due = ?, body = ? WHERE number = ?",
      Math.min(entry.due, entry.backlog?.retryAt ?? entry.due),
      JSON.stringify(entry),
      entry.number,
    );
    this.#summary = undefined;
  }

  remove({ number }: StoredRecording): void {
    this.#db.run("DELETE FROM edgecog_recordings WHERE number = ?", number);
    this.#summary = undefined;
  }

  get(id: string): StoredRecording | undefined {
    return this.#select("number = ?", 1, Number(id.split("-")[1]) || 0).find((entry) => entry.id === id);
  }

  startedBy(receipt: string): StoredRecording | undefined {
    return this.#select("body ->> 'receipt' = ?", 1, receipt)[0];
  }

  /** Returns the recordings whose JSON contains this text, such as an id. */
  mentioning(text: string): StoredRecording[] {
    return this.#select("instr(body, ?)", -1, text);
  }

  due(time: number): StoredRecording[] {
    return this.#select("due <= ?", 10, time);
  }

  /** Returns a recorder's recordings that have begun and are not deleted, newest first. */
  list(recorder: string, limit: number): StoredRecording[] {
    return this.#select(
      "body ->> 'recorder' = ? AND body ->> 'state' IN ('recording', 'stopping', 'ended')",
      limit,
      recorder,
    );
  }

  /** Returns the number of recordings, and the bytes of those that are kept in the scope's own storage. */
  usage(): { count: number; bytes: number } {
    const bytes = "total(body ->> 'bytes') FILTER (WHERE body ->> 'place' = 'scope')";
    const sql = `SELECT count(*) AS count, ${bytes} AS bytes FROM edgecog_recordings`;
    return this.#db.first(sql) ?? { count: 0, bytes: 0 };
  }

  #select(where: string, limit: number, ...values: (string | number)[]): StoredRecording[] {
    const sql = `SELECT body FROM edgecog_recordings WHERE ${where} ORDER BY number DESC LIMIT ?`;
    return this.#db.all<{ body: string }>(sql, ...values, limit).map(({ body }) => JSON.parse(body));
  }
}
