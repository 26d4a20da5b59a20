import type { QueuedTrack } from "../../../voice/playback.ts";
import type { Database } from "../../storage/database.ts";

const FORMAT = "tracks format";
const MIGRATIONS = ["CREATE TABLE edgecog_tracks (id INTEGER PRIMARY KEY, body TEXT NOT NULL, clip TEXT)"];

export type TrackRow = QueuedTrack & { clip: string | undefined };

/** A guild's queue. Its first track is the one that plays. */
export class TrackTable {
  readonly #db: Database;
  /** Caches `front` until the next write, because the scope asks for it at every change. */
  #front: TrackRow[] | undefined;

  constructor(db: Database) {
    this.#db = db;
  }

  /** The first two tracks, with their clips. */
  get front(): TrackRow[] {
    this.#front ??= this.#select("body, clip", 2);
    return this.#front;
  }

  /** Returns the first `limit` tracks, or with -1 all tracks. */
  list(limit: number): QueuedTrack[] {
    return this.#select("body", limit);
  }

  add(queued: QueuedTrack, clip: string | undefined): void {
    this.#db.migrate(FORMAT, MIGRATIONS);
    this.#db.run("INSERT INTO edgecog_tracks VALUES (?, ?, ?)", queued.track.id, JSON.stringify(queued), clip ?? null);
    this.#front = undefined;
  }

  /** Removes one track, or without an id all tracks. */
  remove(id?: number): void {
    if (this.front.length > 0) this.#db.run("DELETE FROM edgecog_tracks WHERE ?1 IS NULL OR id = ?1", id ?? null);
    this.#front = undefined;
  }

  #select(columns: string, limit: number): TrackRow[] {
    if (!this.#db.opens(FORMAT, MIGRATIONS)) return [];
    const sql = `SELECT ${columns} FROM edgecog_tracks ORDER BY id LIMIT ?`;
    const rows = this.#db.all<{ body: string; clip?: string | null }>(sql, limit);
    return rows.map(({ body, clip }) => ({ ...JSON.parse(body), clip: clip ?? undefined }));
  }
}
