import type { Change, EntriesQuery } from "../../context/index.ts";
import { within } from "../../values/index.ts";
import type { Gate } from "../engine/gate.ts";
import { now } from "../platform/clock.ts";
import { type Database, oneIn } from "./database.ts";

/** How long another scope's write is remembered, which is how long its run has to come back after a crash. */
const RECEIPT_MS = 7 * 86_400_000;
/** How long another scope may take to work out a new value while others wait for it. */
const CHANGE_MS = 10_000;

const ORDERS: Record<EntriesQuery["sort"], string> = {
  id: "id",
  highest: "value ->> '$' DESC, id",
  lowest: "value ->> '$', id",
};

/** Like `Change`, but run in the calling scope. `undefined` calls the write off. */
export type RemoteChange = (json: string | null) => Promise<{ json: string | null } | undefined>;

/** `seen` is the value before it, where the write was made by an earlier call. */
export interface Written {
  json: string | null;
  seen?: string | null;
}

/** The values of all stores in this scope, as JSON. */
export class Values {
  readonly #db: Database;
  readonly #gate: Gate;
  readonly #queues = new Map<string, Promise<unknown>>();

  constructor(db: Database, gate: Gate) {
    this.#db = db;
    this.#gate = gate;
  }

  read(store: string, id: string): string | null {
    return (
      this.#db.first<{ value: string }>("SELECT value FROM edgecog_values WHERE store = ? AND id = ?", store, id)
        ?.value ?? null
    );
  }

  write(store: string, id: string, change: Change): string | null {
    const before = this.read(store, id);
    const json = change(before);
    if (json === null) this.#db.run("DELETE FROM edgecog_values WHERE store = ? AND id = ?", store, id);
    else if (json !== before) this.#db.run("INSERT OR REPLACE INTO edgecog_values VALUES (?, ?, ?)", store, id, json);
    if (store.startsWith("~") && oneIn(100)) {
      this.#db.run("DELETE FROM edgecog_values WHERE store >= '~' AND value ->> 'until' < ?", now());
    }
    return json;
  }

  /** Deletes the values of a store that have this at that path. It reads them all. */
  deleteWhere(store: string, path: string, value: number): void {
    this.#db.run("DELETE FROM edgecog_values WHERE store = ? AND value ->> ? = ?", store, path, value);
  }

  entries(store: string, { sort, limit, after }: EntriesQuery): [string, string][] {
    const sql = `SELECT id, value FROM edgecog_values WHERE store = ? AND id ${after === undefined ? ">=" : ">"} ? ORDER BY ${ORDERS[sort]} LIMIT ?`;
    return this.#db
      .all<{ id: string; value: string }>(sql, store, after ?? "", limit)
      .map(({ id, value }) => [id, value]);
  }

  /** Applies another scope's write, once for each `receipt`. Writers of one value take turns. */
  writeFor(receipt: string, store: string, id: string, change: RemoteChange): Promise<Written | undefined> {
    const key = JSON.stringify([store, id]);
    const result = (this.#queues.get(key) ?? Promise.resolve()).then(() => this.#apply(receipt, store, id, change));
    const queue: Promise<unknown> = result
      .catch(() => {})
      .then(() => this.#queues.get(key) === queue && this.#queues.delete(key));
    this.#queues.set(key, queue);
    return result;
  }

  async #apply(receipt: string, store: string, id: string, change: RemoteChange): Promise<Written | undefined> {
    const done = this.#db.first<{ json: string | null; seen: string | null }>(
      "SELECT value AS json, seen FROM edgecog_receipts WHERE id = ?",
      receipt,
    );
    if (done) return { json: done.json, seen: done.seen === null ? undefined : JSON.parse(done.seen) };
    for (;;) {
      const before = await this.#gate.pass(() => this.read(store, id));
      const answer = await within(
        CHANGE_MS,
        change(before).then((result) => ({ result })),
      );
      if (!answer) throw new Error("The writing scope did not answer.");
      const { result } = answer;
      const isSettled = await this.#gate.pass(() => {
        // This scope's own handlers do not queue, so one of them may have written meanwhile.
        if (this.read(store, id) !== before) return false;
        if (result) this.#commit(receipt, store, id, before, result.json);
        return true;
      });
      if (isSettled) return result && { json: result.json };
    }
  }

  #commit(receipt: string, store: string, id: string, seen: string | null, json: string | null): void {
    this.#db.transaction(() => {
      this.write(store, id, () => json);
      this.#db.run("INSERT INTO edgecog_receipts VALUES (?, ?, ?, ?)", receipt, json, now(), JSON.stringify(seen));
    });
    this.#prune();
  }

  /** A sweep reads every receipt, so it is made once a day at most. */
  #prune(): void {
    if (!oneIn(20) || now() - (this.#db.get<number>("receiptsPrunedAt") ?? 0) < 86_400_000) return;
    this.#db.set("receiptsPrunedAt", now());
    this.#db.run("DELETE FROM edgecog_receipts WHERE at < ?", now() - RECEIPT_MS);
  }
}
