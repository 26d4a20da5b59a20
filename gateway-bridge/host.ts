// What the bridge's core is given by the place where it runs. The core itself imports nothing of Node's or of workerd's.
import type { Acknowledgement, BotInterest, KeptKind } from "../src/protocol/index.ts";

/** A text frame, as its socket has it. Node's bytes are cheaper to skim and to keep than a string. */
export type Frame = string | (Uint8Array & { toString(encoding?: "latin1"): string });

export interface Socket {
  /** Does nothing unless the socket is open. */
  send(text: string): void;
  /** Resolves when the other side has answered, or been given up on. Without a code, the socket is cut at once. */
  close(code?: number): Promise<void>;
}

export interface SocketListener {
  message(frame: Frame): void;
  /** Is called once, also for a socket that never opened. `cause` is an error, or the reason that the other side gave. */
  closed(code: number, cause: unknown): void;
}

export type SqlValue = string | number | Uint8Array;

/** The journal's SQLite. Writes gather in one transaction until `commit`. A fault is thrown as a `Fatal`. */
export interface Sql {
  write(sql: string, ...values: SqlValue[]): void;
  /** It reads only as far as the caller goes. */
  read<Row>(sql: string, ...values: SqlValue[]): Iterable<Row>;
  commit(): void;
  /** Has all that is deleted overwritten on the disk, as soon as the events that came until `time` are deleted too. */
  shred?(time: number): void;
}

/** `listed` notes, under a kind as its id, that all of a guild's things of that kind were kept then. */
export type Shelf = KeptKind | "listed";

/** A thing whose JSON is longer is not kept. */
export const MAX_KEPT_LENGTH = 64 * 1024;

/** Things as they last were, for `before`. It forgets the oldest by itself. */
export interface Kept {
  get(guild: string, kind: Shelf, id: string): { at: number; value: object } | undefined;
  set(guild: string, kind: Shelf, id: string, value: object | undefined): void;
  /** Without a kind, all of the guild's. */
  forget(guild: string, kind?: KeptKind): void;
  /** Forgets each thing that has this id anywhere in it. */
  erase(id: string): void;
  guilds(): string[];
  /** Is called each second, to forget some of what has grown too old. */
  expire(): void;
}

export interface Clock {
  now(): number;
  /** Gives the function that calls it off. The timer keeps nothing alive. */
  after(ms: number, work: () => void): () => void;
  /** Once the frames that have arrived together have all been handled. */
  soon(work: () => void): void;
}

/** The way to the Worker. It throws `Fatal` where trying again cannot help. */
export interface WorkerLink {
  interest(signal: AbortSignal): Promise<BotInterest>;
  /** Takes a batch as JSON. */
  deliver(batch: string, signal: AbortSignal): Promise<Acknowledgement>;
  openControl(listener: SocketListener): Socket;
}

export interface HttpAnswer {
  status: number;
  retryAfter: string | undefined;
  /** `undefined` if the body is not JSON. */
  json: unknown;
}

/** `event` is a stable name to search for; `message` is for people. */
export type Log = (level: "info" | "warn" | "error", event: string, message: string, fields?: object) => void;

export interface CoreSettings {
  token: string;
  apiUrl: string;
  journalBytes: number;
  maxAgeMs: number;
  /** The bounds on what is kept for `before`. */
  beforeMs: number;
  beforeBytes: number;
  /** How many messages and reactions it can look back on. */
  recentCount: number;
  /** Absent: as many as Discord recommends. */
  shardCount?: number;
  /** Absent: all of them. */
  shardIds?: number[];
  /** No session is started until the bridge has run for this long. */
  identifyAfterMs?: number;
}

/** The way to the other shards' bridges, where a host starts one bridge for each shard. */
export interface OtherShards {
  /** This bridge has settled on a number of shards. */
  counted(): void;
  /** Has them all take Discord's advice anew. It is absent where this bridge itself decides on the number. */
  outgrown?: ((count: number) => Promise<void>) | undefined;
}

export interface BridgeHost {
  settings: CoreSettings;
  log: Log;
  clock: Clock;
  kept: Kept;
  worker: WorkerLink;
  otherShards?: OtherShards;
  connect(url: string, listener: SocketListener): Socket;
  get(url: string, headers: Record<string, string>, signal: AbortSignal): Promise<HttpAnswer>;
}
