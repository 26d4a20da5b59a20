import type { Env } from "../../../context/index.ts";
import { within } from "../../../values/index.ts";
import type { ChunkSize } from "../../../voice/parts.ts";
import { bucketSink, type Sink } from "../../../voice/sink.ts";
import type { StoredChunk } from "../../../voice/splice.ts";
import type { Database } from "../../storage/database.ts";
import type { StoredRecording } from "./table.ts";

/**
 * A chunk's key packs its recording, its speaker and its start in milliseconds into one integer, so that it needs no
 * index. `TIMES` and `SPEAKERS` are the numbers of starts and speakers that fit.
 */
const TIMES = 2 ** 25;
const SPEAKERS = 2 ** 7;
const DELETED_AT_ONCE = 200;
const UPLOADED_AT_ONCE = 10;
/**
 * The timeout for writing or reading a chunk in a bucket or a sink. It is less than the time that the Worker gives a
 * scope to take its events.
 */
const SINK_MS = 4000;

interface ChunkRow {
  key: number;
  duration: number;
  file: ArrayBuffer | null;
}

/**
 * The chunks of a guild's recordings. Each chunk has a row, which also holds its file unless a bucket or a sink does.
 */
export class Archive {
  readonly #db: Database;
  readonly #env: Env;
  readonly #ownSink: (recorder: string) => Sink | undefined;

  constructor(db: Database, env: Env, ownSink: (recorder: string) => Sink | undefined) {
    this.#db = db;
    this.#env = env;
    this.#ownSink = ownSink;
  }

  /** Returns where a new recording is stored. The recording stays there, whatever is bound later. */
  storageFor(recorder: string): StoredRecording["place"] {
    if (this.#ownSink(recorder)) return "sink";
    return bucketSink(this.#env) ? "bucket" : "scope";
  }

  has(entry: StoredRecording, userId: string, start: number): boolean {
    const sql = "SELECT 1 FROM edgecog_chunks WHERE key = ?";
    return entry.speakers.includes(userId) && this.#db.first(sql, keyOf(entry, userId, start)) !== undefined;
  }

  /**
   * Writes a chunk's file to the recording's bucket or sink, if it has one. Call it before `add`, so that no row is
   * without its file.
   */
  async upload(
    entry: StoredRecording,
    userId: string,
    { start, file }: Pick<StoredChunk, "start" | "file">,
  ): Promise<void> {
    await inTime(this.#sinkOf(entry)?.put(pathOf(entry, userId, start), file, this.#env));
  }

  /** Adds a chunk's row. The user must be among the entry's speakers. */
  add(entry: StoredRecording, userId: string, { start, duration, file }: StoredChunk, isUploaded: boolean): void {
    const kept = isUploaded ? null : (file.buffer as ArrayBuffer);
    this.#db.run(
      "INSERT INTO edgecog_chunks VALUES (?, ?, ?, ?)",
      keyOf(entry, userId, start),
      duration,
      file.length,
      kept,
    );
  }

  /** Uploads some of the chunks whose files are still in the scope. Returns false if there were none. */
  async catchUp(entry: StoredRecording): Promise<boolean> {
    const sql = "SELECT * FROM edgecog_chunks WHERE key >= ? AND key < ? AND typeof(file) = 'blob' LIMIT ?";
    const rows = this.#db.all<ChunkRow>(sql, ...rangeOf(entry), UPLOADED_AT_ONCE);
    for (const { key, file } of rows) {
      await this.upload(entry, speakerOf(entry, key), {
        start: key % TIMES,
        file: new Uint8Array(file as ArrayBuffer),
      });
      this.#db.run("UPDATE edgecog_chunks SET file = NULL WHERE key = ?", key);
    }
    return rows.length > 0;
  }

  sizes(entry: StoredRecording, userId: string): ChunkSize[] {
    if (!entry.speakers.includes(userId)) return [];
    const sql =
      "SELECT key - ?1 AS start, duration, bytes FROM edgecog_chunks WHERE key >= ?1 AND key < ?1 + ?2 ORDER BY key";
    return this.#db.all(sql, keyOf(entry, userId, 0), entry.duration);
  }

  /** Returns the user's first chunk that has any audio between `from` and `to`. */
  async next(
    entry: StoredRecording,
    userId: string,
    from: number,
    to: number,
  ): Promise<StoredChunk | { missing: string } | undefined> {
    if (!entry.speakers.includes(userId)) return undefined;
    const zero = keyOf(entry, userId, 0);
    const row = this.#db.first<ChunkRow>(
      "SELECT * FROM edgecog_chunks WHERE key >= ? AND key < ? AND key + duration > ? ORDER BY key LIMIT 1",
      ...[Math.max(0, from - entry.settings.chunkMs), Math.min(to, TIMES), from].map((time) => zero + time),
    );
    if (!row) return undefined;
    const start = row.key - zero;
    const path = pathOf(entry, userId, start);
    const file = row.file ?? (await inTime(this.#sinkOf(entry)?.get(path, this.#env)));
    if (!file)
      return { missing: `The chunk ${path} is gone from its ${entry.place}. Read the recording from after it.` };
    return { start, duration: row.duration, file: new Uint8Array(file) };
  }

  /** Deletes some of a recording's chunks, or some of one speaker's chunks. Returns true when none is left. */
  async shrink(entry: StoredRecording, userId?: string): Promise<boolean> {
    const [first, end] = userId ? [keyOf(entry, userId, 0), keyOf(entry, userId, TIMES)] : rangeOf(entry);
    const sql = "SELECT key FROM edgecog_chunks WHERE key >= ? AND key < ? ORDER BY key LIMIT ?";
    const keys = this.#db.all<ChunkRow>(sql, first, end, DELETED_AT_ONCE).map(({ key }) => key);
    const paths = keys.map((key) => pathOf(entry, speakerOf(entry, key), key % TIMES));
    if (paths.length > 0) await inTime(this.#sinkOf(entry)?.delete(paths, this.#env), 10 * SINK_MS);
    this.#db.run("DELETE FROM edgecog_chunks WHERE key BETWEEN ? AND ?", first, keys.at(-1) ?? first);
    return keys.length < DELETED_AT_ONCE;
  }

  #sinkOf({ id, place, recorder }: StoredRecording): Sink | undefined {
    if (place === "scope") return undefined;
    const sink = place === "bucket" ? bucketSink(this.#env) : this.#ownSink(recorder);
    if (sink) return sink;
    const where = place === "bucket" ? "the bucket that was bound as RECORDINGS" : `the sink of recorder "${recorder}"`;
    throw new Error(`Recording ${id} is kept in ${where}, which a deploy has taken away. Put it back.`);
  }
}

async function inTime<T>(call: T, ms: number = SINK_MS): Promise<Awaited<T>> {
  const answer = await within(ms, Promise.all([call]));
  if (!answer) throw new Error(`The recording's bucket or sink did not answer within ${ms / 1000} s.`);
  return answer[0];
}

function rangeOf({ number }: StoredRecording): [first: number, end: number] {
  return [number * SPEAKERS * TIMES, (number + 1) * SPEAKERS * TIMES];
}

function speakerOf({ speakers }: StoredRecording, key: number): string {
  return speakers[Math.floor(key / TIMES) % SPEAKERS] ?? "";
}

function keyOf({ number, speakers }: StoredRecording, userId: string, start: number): number {
  return (number * SPEAKERS + speakers.indexOf(userId)) * TIMES + start;
}

function pathOf({ id, settings }: StoredRecording, userId: string, start: number): string {
  return `recordings/${id}/${userId}/${String(start).padStart(8, "0")}.${settings.format}`;
}
