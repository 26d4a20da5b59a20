import type { Env } from "../context/index.ts";
import type { Database } from "../runtime/storage/database.ts";
import type { Entry } from "./ledger.ts";
import { bucketSink, type Sink } from "./sink.ts";

/** A chunk's key is one integer, so that it needs no index: its recording, its speaker, and its start in milliseconds. */
const TIMES = 2 ** 25;
const SPEAKERS = 2 ** 7;
const DELETED_AT_ONCE = 200;

export interface StoredChunk {
  start: number;
  duration: number;
  file: Uint8Array;
}

interface Row {
  key: number;
  duration: number;
  file: ArrayBuffer | null;
}

/** The chunks of a guild's recordings. Each has a row, which holds its file too unless a sink does. */
export class Archive {
  readonly #db: Database;
  readonly #env: Env;
  readonly #ownSink: (recorder: string) => Sink | undefined;

  constructor(db: Database, env: Env, ownSink: (recorder: string) => Sink | undefined) {
    this.#db = db;
    this.#env = env;
    this.#ownSink = ownSink;
  }

  /** Where a new recording goes. It stays there, whatever is bound later. */
  placeFor(recorder: string): Entry["place"] {
    return this.#ownSink(recorder) ? "sink" : bucketSink(this.#env) ? "bucket" : "scope";
  }

  has(entry: Entry, userId: string, start: number): boolean {
    const sql = "SELECT 1 FROM edgecog_chunks WHERE key = ?";
    return entry.speakers.includes(userId) && this.#db.first(sql, keyOf(entry, userId, start)) !== undefined;
  }

  /** Comes before `add`, so that no row is without its file. */
  async upload(entry: Entry, userId: string, { start, file }: StoredChunk): Promise<void> {
    await this.#sinkOf(entry)?.put(pathOf(entry, userId, start), file, this.#env);
  }

  /** The user must be among the entry's speakers. */
  add(entry: Entry, userId: string, { start, duration, file }: StoredChunk): void {
    const kept = entry.place === "scope" ? (file.buffer as ArrayBuffer) : null;
    this.#db.run("INSERT INTO edgecog_chunks VALUES (?, ?, ?)", keyOf(entry, userId, start), duration, kept);
  }

  /** The user's first chunk that has anything between `from` and `to`. */
  async next(entry: Entry, userId: string, from: number, to: number): Promise<StoredChunk | undefined> {
    if (!entry.speakers.includes(userId)) return undefined;
    const zero = keyOf(entry, userId, 0);
    const row = this.#db.first<Row>(
      "SELECT * FROM edgecog_chunks WHERE key >= ? AND key < ? AND key + duration > ? ORDER BY key LIMIT 1",
      ...[Math.max(0, from - entry.settings.chunkMs), Math.min(to, TIMES), from].map((time) => zero + time),
    );
    if (!row) return undefined;
    const start = row.key - zero;
    const path = pathOf(entry, userId, start);
    const file = row.file ?? (await this.#sinkOf(entry)?.get(path, this.#env));
    if (!file) throw new Error(`The chunk ${path} is gone from its ${entry.place}. Read the recording from after it.`);
    return { start, duration: row.duration, file: new Uint8Array(file) };
  }

  /** Deletes some of a recording's chunks. True when none is left. */
  async shrink(entry: Entry): Promise<boolean> {
    const first = entry.number * SPEAKERS * TIMES;
    const sql = "SELECT key FROM edgecog_chunks WHERE key >= ? AND key < ? ORDER BY key LIMIT ?";
    const keys = this.#db.all<Row>(sql, first, first + SPEAKERS * TIMES, DELETED_AT_ONCE).map(({ key }) => key);
    const paths = keys.map((key) =>
      pathOf(entry, entry.speakers[Math.floor((key - first) / TIMES)] ?? "", key % TIMES),
    );
    if (paths.length > 0) await this.#sinkOf(entry)?.delete(paths, this.#env);
    this.#db.run("DELETE FROM edgecog_chunks WHERE key BETWEEN ? AND ?", first, keys.at(-1) ?? first);
    return keys.length < DELETED_AT_ONCE;
  }

  #sinkOf({ id, place, recorder }: Entry): Sink | undefined {
    if (place === "scope") return undefined;
    const sink = place === "bucket" ? bucketSink(this.#env) : this.#ownSink(recorder);
    if (sink) return sink;
    const where = place === "bucket" ? "the bucket that was bound as RECORDINGS" : `the sink of recorder "${recorder}"`;
    throw new Error(`Recording ${id} is kept in ${where}, which a deploy has taken away. Put it back.`);
  }
}

function keyOf({ number, speakers }: Entry, userId: string, start: number): number {
  return (number * SPEAKERS + speakers.indexOf(userId)) * TIMES + start;
}

function pathOf({ id, settings }: Entry, userId: string, start: number): string {
  return `recordings/${id}/${userId}/${String(start).padStart(8, "0")}.${settings.format}`;
}
