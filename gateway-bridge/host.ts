// The interfaces that a host, on Node or in a Durable Object, provides to the bridge's core. The core imports nothing
// from Node or workerd, so that it runs on both.
import type { Acknowledgement, BotInterest, KeptKind } from "../src/protocol/index.ts";

/**
 * An unparsed text frame of the gateway's socket. The control socket's frames have the same form. On Node a frame stays
 * as bytes, which are cheaper to skim and to keep than a string.
 */
export type GatewayFrame = string | (Uint8Array & { toString(encoding?: "latin1"): string });

export interface Socket {
  /** Does nothing unless the socket is open. */
  send(text: string): void;
  /**
   * Closes the socket. On Node, it resolves when the peer has answered or timed out, and without a code it cuts the
   * socket at once. In a Durable Object, it never waits for the peer.
   */
  close(code?: number): Promise<void>;
}

export interface SocketListener {
  message(frame: GatewayFrame): void;
  /** Called exactly once, even if the socket never opened. `cause` is an error, or the peer's reason for closing. */
  closed(code: number, cause: unknown): void;
}

export type JournalValue = string | number | Uint8Array;

/**
 * The journal's SQLite. On Node, writes gather in one transaction until `commit`, and a fault is thrown as a `Fatal`.
 * In a Durable Object, `commit` does nothing, because Cloudflare commits by itself.
 */
export interface JournalSql {
  write(sql: string, ...values: JournalValue[]): void;
  /** Rows are read only as the caller iterates. */
  read<Row>(sql: string, ...values: JournalValue[]): Iterable<Row>;
  commit(): void;
  /** Overwrites deleted data on the disk, once the events received up to `time` have left the journal too. */
  shred?(time: number): void;
}

/**
 * A section of the cache of previous payloads that listeners get as `before`. An entry in `listed` has a kind of
 * payload as its id, and records when the guild's whole list of that kind was cached.
 */
export type Shelf = KeptKind | "listed";

/** The maximum JSON length of a payload in the `before` cache. A longer payload is not cached. */
export const MAX_KEPT_LENGTH = 64 * 1024;

/** The storage of the `before` cache. It evicts its oldest entries by itself. */
export interface KeptStorage {
  get(guild: string, kind: Shelf, id: string): { at: number; value: object } | undefined;
  set(guild: string, kind: Shelf, id: string, value: object | undefined): void;
  /** Deletes a guild's entries of one kind, or of all kinds if `kind` is omitted. */
  forget(guild: string, kind?: KeptKind): void;
  /** Deletes every entry whose payload contains this id. */
  erase(id: string): void;
  guilds(): string[];
  /** Called once a second, to delete some of the expired entries. */
  expire(): void;
}

export interface Clock {
  now(): number;
  /**
   * Starts a timer, and returns a function that cancels it. On Node, the timer does not keep the process alive. In a
   * Durable Object, it keeps the object awake.
   */
  after(ms: number, work: () => void): () => void;
  /** Runs `work` once the socket frames that arrived together have all been handled. */
  soon(work: () => void): void;
}

/** The bridge's client for the Worker. Its methods throw `Fatal` when a retry cannot help. */
export interface WorkerLink {
  interest(signal: AbortSignal): Promise<BotInterest>;
  /** Sends a batch, which is given as JSON. */
  deliver(batch: string, signal: AbortSignal): Promise<Acknowledgement>;
  openControl(listener: SocketListener): Socket;
}

export interface HttpAnswer {
  status: number;
  retryAfter: string | undefined;
  /** The parsed body, or `undefined` if the body is not JSON. */
  json: unknown;
}

/** Writes one entry to the bridge's log. `event` is a stable name to search for, and `message` is for people. */
export type Log = (level: "info" | "warn" | "error", event: string, message: string, fields?: object) => void;

export interface CoreSettings {
  token: string;
  apiUrl: string;
  journalBytes: number;
  maxAgeMs: number;
  /** The maximum age and total size of the entries in the `before` cache. */
  beforeMs: number;
  beforeBytes: number;
  /**
   * Recent messages and reactions are kept for waits that open later. This is the maximum number of them from the
   * guilds and DMs where the bot has just been active. The oldest are dropped first.
   */
  recentCount: number;
  /** The bot's number of shards. The default is the number that Discord recommends. */
  shardCount?: number;
  /** The shards that this bridge runs. The default is all of them. */
  shardIds?: number[];
  /** No new gateway session is started until the bridge has run for this long. A saved session is resumed at once. */
  identifyAfterMs?: number;
}

/** Reaches the bridges of the other shards, on a host that starts one bridge for each shard. */
export interface OtherShards {
  /** Called when this bridge has settled on a new shard count. */
  counted(): void;
  /**
   * Reports that `count` shards are too few, so that all the bridges switch to the count that Discord recommends. It is
   * absent if this bridge decides the count itself, or if SHARD_COUNT is set.
   */
  outgrown?: ((count: number) => Promise<void>) | undefined;
}

export interface BridgeHost {
  settings: CoreSettings;
  log: Log;
  clock: Clock;
  kept: KeptStorage;
  worker: WorkerLink;
  otherShards?: OtherShards;
  connect(url: string, listener: SocketListener): Socket;
  get(url: string, headers: Record<string, string>, signal: AbortSignal): Promise<HttpAnswer>;
}
