import { MAX_BATCH_EVENTS } from "../../src/protocol/index.ts";
import { FRAME_END, type HeldRow, Journal, type JournalEvent, MIGRATIONS } from "../delivery/journal.ts";
import { Fatal } from "../fatal.ts";
import { SESSION_KEY } from "../gateway/shard.ts";
import type { GatewayFrame, JournalSql } from "../host.ts";

/** Entry n migrates the schema from version n to n + 1. Never edit an entry that has been released. */
const FORMATS = [
  `${MIGRATIONS[0]}
   CREATE TABLE pages (page INTEGER PRIMARY KEY, at INTEGER NOT NULL, keys TEXT NOT NULL, things TEXT NOT NULL);`,
];

/**
 * The maximum total size of the events in the journal's shared row (`JournalHead`). Beyond it, each of those events
 * moves to a row of its own.
 */
const MAX_EVENTS_LENGTH = 256 * 1024;
/**
 * The maximum total length of the recent messages and reactions in the journal's shared row (`JournalHead`). Beyond it,
 * they move to separate rows of up to about twice this length.
 */
const MAX_HELD_LENGTH = 256 * 1024;

/**
 * The head: one row that holds the newest events, the gateway sessions and the recent messages and reactions, so that
 * saving them all is billed as one write. It is under the state key "head", and is a stored format.
 */
interface JournalHead {
  lastId: number;
  events: (JournalEvent & { lane: string })[];
  held: HeldRow<string>[];
  sessions: Record<string, { sessionId: string } | undefined>;
  alongside?: unknown;
}

function sqlOf({ sql }: DurableObjectStorage): JournalSql {
  return {
    write: (text, ...values) => void sql.exec(text, ...values),
    read: <Row>(text: string, ...values: unknown[]) => sql.exec(text, ...values) as Iterable<Row>,
    // Cloudflare commits all that one turn of the event loop has written.
    commit() {},
  };
}

/**
 * The journal in a Durable Object, where every written row is billed. To save rows, the events, the sessions and the
 * recent messages and reactions share one row, the head. The head is written at each `checkpoint`. A `commit` puts the
 * write off if there is only a new sequence number, new chatter or, in most cases, an acknowledgement.
 *
 * Those changes are safe to lose in a reset: Discord replays the chatter, and a scope recognises an event that it has
 * already acknowledged.
 */
export class HostedJournal extends Journal {
  /**
   * Returns extra data to store in the journal's shared row. `KeptPages` replaces this function, to store the newest
   * entries of the `before` cache there.
   */
  alongside: () => unknown;
  readonly #storage: DurableObjectStorage;
  readonly #head: JournalHead;
  #written: string;
  /** The values that `set` has been given, other than sessions, and that the next commit will write. */
  readonly #unwritten = new Map<string, unknown>();
  #hasNewSession = false;
  #failure: unknown;
  /** Whether the `events` table has any rows. They are all older than the events in the shared row, `#head`. */
  #hasBacklog: boolean;
  /** How many events the shared row, `#head`, had when it was last written. */
  #writtenEvents: number;
  /**
   * The lowest id in the `held` table, which has the recent messages and reactions that have moved out of `#head`. It
   * is `undefined` if the table is empty.
   */
  #firstMoved: number | undefined;

  constructor(storage: DurableObjectStorage) {
    super(sqlOf(storage));
    this.#storage = storage;
    const format = storage.kv.get<number>("format") ?? 0;
    if (format > FORMATS.length)
      throw new Fatal(
        `The hosted bridge's journal has format ${format}, and this edgecog reads up to ${FORMATS.length}. It is untouched. Deploy the newer edgecog again.`,
      );
    for (const migration of FORMATS.slice(format)) storage.sql.exec(migration);
    if (format < FORMATS.length) storage.kv.put("format", FORMATS.length);
    this.#head = super.get<JournalHead>("head") ?? { lastId: 0, events: [], held: [], sessions: {} };
    this.#written = JSON.stringify(this.#head);
    this.#writtenEvents = this.#head.events.length;
    this.#hasBacklog = super.oldestAt() !== undefined;
    this.#firstMoved = this.#findFirstMoved();
    this.alongside = () => this.#head.alongside;
  }

  override append(lane: string, at: number, body: string): number {
    this.#head.events.push({ id: ++this.#head.lastId, lane, at, body, bytes: new TextEncoder().encode(body).length });
    this.hasNewEvents = true;
    return this.#head.lastId;
  }

  override *head(lane: string, limit: number): Iterable<JournalEvent> {
    let count = 0;
    for (const event of this.#hasBacklog ? super.head(lane, limit) : []) {
      count++;
      yield event;
    }
    yield* this.#head.events.filter((event) => event.lane === lane).slice(0, limit - count);
  }

  override remove(lane: string, throughId: number): void {
    this.#head.events = this.#head.events.filter((event) => event.lane !== lane || event.id > throughId);
    if (!this.#hasBacklog) return;
    super.remove(lane, throughId);
    this.#hasBacklog = super.oldestAt() !== undefined;
  }

  override drop(ids: number[]): void {
    const dropped = new Set(ids);
    this.#head.events = this.#head.events.filter(({ id }) => !dropped.has(id));
    // This forces a write at the next commit. After a reset, only the first batch of each lane is taken to have been
    // sent. If these events came back then, they could push sent events out of that batch.
    this.hasNewEvents = true;
    if (!this.#hasBacklog) return;
    super.drop(ids);
    this.#hasBacklog = super.oldestAt() !== undefined;
  }

  override backlog(kind: string): ReturnType<Journal["backlog"]> {
    const lanes = new Map(super.backlog(kind).map((one) => [one.lane, one]));
    for (const { lane, bytes } of this.#head.events.filter((event) => event.lane.startsWith(kind))) {
      const known = lanes.get(lane) ?? { count: 0, bytes: 0 };
      lanes.set(lane, { lane, count: known.count + 1, bytes: known.bytes + bytes });
    }
    return [...lanes.values()];
  }

  override oldestAt(): number | undefined {
    return this.#hasBacklog ? super.oldestAt() : this.#head.events[0]?.at;
  }

  override hold(row: HeldRow<GatewayFrame[]>): void {
    this.#head.held.push({ ...row, frames: row.frames.join(FRAME_END) + FRAME_END });
  }

  override held(): HeldRow<string>[] {
    return [...super.held(), ...this.#head.held];
  }

  override release(throughId: number): void {
    this.#head.held = this.#head.held.filter(({ id }) => id > throughId);
    if (this.#firstMoved === undefined || this.#firstMoved > throughId) return;
    super.release(throughId);
    this.#firstMoved = this.#findFirstMoved();
  }

  override get<T>(key: string): T | undefined {
    return this.#unwritten.has(key) ? (this.#unwritten.get(key) as T) : super.get(key);
  }

  override list<T>(prefix: string): T[] {
    // These are copies, because a shard changes its session object before it saves the session.
    if (prefix === SESSION_KEY) return structuredClone(Object.values(this.#head.sessions).filter(Boolean)) as T[];
    const sql = "SELECT key FROM state WHERE key >= ?1 AND key < ?1 || '~'";
    const keys = [
      ...Array.from(this.sql.read<{ key: string }>(sql, prefix), ({ key }) => key),
      ...this.#unwritten.keys(),
    ];
    return [...new Set(keys)]
      .filter((key) => key.startsWith(prefix))
      .flatMap((key) => [this.get<T>(key) ?? []].flat() as T[]);
  }

  override set(key: string, value: unknown): void {
    if (!key.startsWith(SESSION_KEY)) return void this.#unwritten.set(key, value);
    const session = structuredClone(value) as JournalHead["sessions"][string];
    this.#hasNewSession ||= session?.sessionId !== this.#head.sessions[key]?.sessionId;
    this.#head.sessions[key] = session;
  }

  override commit(): void {
    // After a reset, only the first batch of each lane is taken to have been sent. So the removal of acknowledged
    // events can stay unwritten only while the stored row has no more events than one batch.
    const mustWriteRemovals = this.#writtenEvents > Math.max(MAX_BATCH_EVENTS, this.#head.events.length);
    if (this.hasNewEvents || this.#hasNewSession || this.#unwritten.size > 0 || mustWriteRemovals) this.checkpoint();
  }

  /**
   * Forgets the saved gateway sessions. Call it when the token or Discord's API URL has changed, since the sessions
   * cannot be resumed then.
   */
  dropSessions(): void {
    this.#head.sessions = {};
  }

  /** Deletes the `before` cache, the recent messages and reactions, and the gateway sessions. Events stay. */
  empty(): void {
    this.sql.write("DELETE FROM pages");
    this.release(Number.MAX_SAFE_INTEGER);
    Object.assign(this.#head, { sessions: {}, alongside: undefined });
    this.alongside = () => this.#head.alongside;
  }

  /**
   * Writes every unsaved change, including those that `commit` puts off. The bridge must first have saved its own state
   * to the journal. If a write throws, as when an allowance is used up, the transaction is rolled back. Memory may then
   * lack what was being moved to other rows, so every later checkpoint throws too.
   */
  checkpoint(): void {
    if (this.#failure) throw this.#failure;
    try {
      this.#storage.transactionSync(() => this.#write());
    } catch (error) {
      this.#failure = error;
      throw error;
    }
  }

  #write(): void {
    const head = this.#head;
    for (const [key, value] of this.#unwritten) super.set(key, value);
    this.#unwritten.clear();
    this.hasNewEvents = this.#hasNewSession = false;
    if (head.events.reduce((sum, { bytes }) => sum + bytes, 0) > MAX_EVENTS_LENGTH) {
      for (const { id, lane, at, body } of head.events.splice(0))
        this.sql.write("INSERT INTO events VALUES (?, ?, ?, ?)", id, lane, at, body);
      this.#hasBacklog = true;
    }
    if (head.held.reduce((sum, { frames }) => sum + frames.length, 0) > MAX_HELD_LENGTH) this.#moveHeld();
    head.alongside = this.alongside();
    const json = JSON.stringify(head);
    if (json !== this.#written) this.sql.write("INSERT OR REPLACE INTO state VALUES ('head', ?)", json);
    this.#written = json;
    this.#writtenEvents = head.events.length;
  }

  #moveHeld(): void {
    const rows: JournalHead["held"] = [];
    for (const row of this.#head.held.splice(0)) {
      const last = rows.at(-1);
      if (last?.epoch === row.epoch && last.frames.length < 2 * MAX_HELD_LENGTH)
        Object.assign(last, row, { frames: last.frames + row.frames });
      else rows.push(row);
    }
    for (const { id, at, epoch, frames } of rows)
      this.sql.write("INSERT INTO held VALUES (?, ?, ?, CAST(? AS BLOB))", id, at, epoch, frames);
    this.#firstMoved ??= rows[0]?.id;
  }

  #findFirstMoved(): number | undefined {
    return [...this.sql.read<{ id: number }>("SELECT id FROM held ORDER BY id LIMIT 1")][0]?.id;
  }
}
