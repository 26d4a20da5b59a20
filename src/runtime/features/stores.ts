import { type Change, type EntriesQuery, type Slot, type SortOrder, STORES } from "../../context/index.ts";
import type { ScopeName } from "../../protocol/index.ts";
import { fingerprint, Sequences, within } from "../../values/index.ts";
import type { Attempt, StepSpec } from "../engine/types.ts";
import { now } from "../platform/clock.ts";
import { type CallsOf, type Feature, provide } from "../scope/feature.ts";
import type { Run } from "../scope/run.ts";
import type { Scope } from "../scope/scope.ts";

/**
 * The least time for which the receipt of another scope's write is kept, unless that scope has it deleted. That is how
 * long the writing run has to come back after a crash.
 */
const RECEIPT_MS = 7 * 86_400_000;
/**
 * If a receipt's old and new values together have more characters than this, it is worth a request to delete the
 * receipt when its run has ended.
 */
const LARGE_RECEIPT = 4000;
/** How long another scope may take to work out a new value, while other writers wait for it. Then its call fails. */
const CHANGE_MS = 10_000;

/** Like `Change`, but it runs in the calling scope. A result of `undefined` calls the write off. */
type RemoteChange = (json: string | null) => Promise<{ json: string | null } | undefined>;

/**
 * The result of a write for another scope. If an earlier call had made the write, `seen` is the value that it replaced.
 */
interface WriteResult {
  json: string | null;
  seen?: string | null;
}

type Pairs = [id: string, json: string | null][];
type StoresStub = CallsOf<typeof Stores>;

/** The steps of stores, in this scope and in others. */
export class Stores implements Feature {
  static readonly calls = [
    "readValue",
    "writeValue",
    "listValues",
    "rankValue",
    "writeValues",
    "dropReceipts",
  ] as const;
  static readonly whenBlank = { readValue: null, listValues: [], rankValue: null };
  readonly services = [
    provide(STORES, (run) => ({
      read: (slot) => read(run, slot),
      write: (slot, intent, change) => write(run, slot, intent, change),
      entries: (scope, store, query) => entries(run, scope, store, query),
      rank: (slot, order) => rank(run, slot, order),
      writeMany: (store, pairs) => writeMany(run, store, pairs),
    })),
  ];
  readonly #scope: Scope;
  readonly #writers = new Sequences();
  /**
   * The large receipts that each run has left in other scopes, to be deleted when the run ends. After a restart they
   * stay until a sweep finds them older than `RECEIPT_MS`.
   */
  readonly #owed = new Map<string, { scope: ScopeName; receipt: string }[]>();

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  readValue(store: string, id: string): Promise<string | null> {
    return this.#scope.gate.pass(() => this.#scope.values.read(store, id));
  }

  listValues(store: string, query: EntriesQuery): Promise<[string, string][]> {
    return this.#scope.gate.pass(() => this.#scope.values.entries(store, query));
  }

  rankValue(store: string, id: string, order: SortOrder): Promise<number | null> {
    return this.#scope.gate.pass(() => this.#scope.values.rank(store, id, order));
  }

  nextAlarm(): number | undefined {
    return this.#scope.values.nextSweep;
  }

  wake(time: number): void {
    if (time >= (this.nextAlarm() ?? Number.POSITIVE_INFINITY)) this.#scope.values.sweep();
  }

  runEnded(id: string, wasStored: boolean): void {
    const owed = this.#owed.get(id);
    this.#owed.delete(id);
    if (!owed || (wasStored && this.#scope.runner.wasSetAside(id))) return;
    this.#scope.db.commit();
    for (const [scope, all] of Map.groupBy(owed, (one) => one.scope)) {
      const receipts = all.map(({ receipt }) => receipt);
      const dropping = this.#scope.at<StoresStub>(scope).dropReceipts(receipts);
      this.#scope.keepAlive(dropping.catch(() => {}));
    }
  }

  async dropReceipts(receipts: string[]): Promise<void> {
    const sql = "DELETE FROM edgecog_receipts WHERE id IN (SELECT value FROM json_each(?))";
    this.#scope.db.run(sql, JSON.stringify(receipts));
  }

  /**
   * Makes one try of a run's write to another scope. `change` runs in this scope, so that an error which it throws is
   * the handler's own error and not a copy. If an earlier try has made the write, `change` is called with the value
   * that the earlier try saw.
   */
  async writeThere(
    run: Run,
    { scope, store, id, ttl }: Slot,
    attempt: Attempt,
    change: (seen: string | null) => string | null | Promise<string | null>,
  ): Promise<Required<WriteResult>> {
    const receipt = receiptOf(run, attempt);
    let thrown: unknown;
    let seen: string | null | undefined;
    const changeHere: RemoteChange = async (json) => {
      seen = json;
      try {
        return { json: await change(json) };
      } catch (error) {
        thrown = error;
        return undefined;
      }
    };
    const result = await run.call(scope, (there: StoresStub) => there.writeValue(receipt, store, id, changeHere, ttl));
    if (!result) throw thrown;
    if (seen === undefined && result.seen !== undefined) await changeHere(result.seen);
    if ((seen?.length ?? 0) + (result.json?.length ?? 0) > LARGE_RECEIPT) this.#owe(run, scope, receipt);
    return { json: result.json, seen: seen ?? null };
  }

  #owe({ details: { id, canPark } }: Run, scope: ScopeName, receipt: string): void {
    const owed = this.#owed.get(id) ?? [];
    owed.push({ scope, receipt });
    this.#owed.set(id, owed);
    // A route is never run again, so its receipt can be deleted at once.
    if (!canPark) this.runEnded(id, false);
  }

  /** Sets several values for another scope, only once for each `receipt`. */
  writeValues(receipt: string, store: string, pairs: Pairs, ttl: number | undefined): Promise<void> {
    const { db, gate } = this.#scope;
    return gate.pass(() => {
      if (!db.first("SELECT 1 FROM edgecog_receipts WHERE id = ?", receipt))
        this.#commit(receipt, { id: "", seen: null, json: null }, () => setAll(this.#scope, store, pairs, ttl));
    });
  }

  /** Applies another scope's write, once for each `receipt`. Writers of one value go one after another. */
  writeValue(
    receipt: string,
    store: string,
    id: string,
    change: RemoteChange,
    ttl?: number,
  ): Promise<WriteResult | undefined> {
    return this.#writers.add(JSON.stringify([store, id]), () => this.#apply(receipt, store, id, change, ttl));
  }

  async #apply(
    receipt: string,
    store: string,
    id: string,
    change: RemoteChange,
    ttl?: number,
  ): Promise<WriteResult | undefined> {
    const { db, gate, values } = this.#scope;
    const sql = "SELECT value AS json, seen FROM edgecog_receipts WHERE id = ?";
    const done = db.first<{ json: string | null; seen: string | null }>(sql, receipt);
    if (done) return { json: done.json, seen: done.seen === null ? undefined : JSON.parse(done.seen) };
    for (;;) {
      const before = await this.readValue(store, id);
      const answer = await within(
        CHANGE_MS,
        change(before).then((result) => ({ result })),
      );
      if (!answer)
        throw new Error(
          `The writing scope did not answer. It had ${CHANGE_MS / 1000} s to work out the new value for the store "${store}".`,
        );
      const { result } = answer;
      const isSettled = await gate.pass(() => {
        // This scope's own handlers do not line up in `#writers`, so one of them may have written meanwhile.
        if (values.read(store, id) !== before) return false;
        if (result)
          this.#commit(receipt, { id, seen: before, json: result.json }, () =>
            setAll(this.#scope, store, [[id, result.json]], ttl),
          );
        return true;
      });
      if (isSettled) return result && { json: result.json };
    }
  }

  /**
   * Makes a write and its receipt in one transaction. A receipt has a copy of the value, so it also has the value's id,
   * by which an erasure finds it.
   */
  #commit(receipt: string, { id, seen, json }: Required<WriteResult> & { id: string }, write: () => void): void {
    const { db } = this.#scope;
    db.transaction(() => {
      write();
      db.run("INSERT INTO edgecog_receipts VALUES (?, ?, ?, ?, ?)", receipt, json, now(), JSON.stringify(seen), id);
    });
    if (!db.isSweepDue("receiptsPrunedAt", 20)) return;
    db.run("DELETE FROM edgecog_receipts WHERE at < ?", now() - RECEIPT_MS);
  }
}

function read(run: Run, { scope, store, id }: Slot): Promise<string | null> {
  const what = `read ${scope} ${store} ${id}`;
  // A read that a deploy has put before a recorded update sees the value as it was before that update.
  const then = run.execution.replay.seenAhead(`write ${scope} ${store} ${id}`);
  if (then !== undefined) return run.readHere(what, () => then);
  if (scope === run.scope.name) return run.readHere(what, () => run.scope.values.read(store, id));
  return run.execution.remote({ what, kind: "read" }, () =>
    run.call(scope, (there: StoresStub) => there.readValue(store, id)),
  );
}

function entries(run: Run, scope: ScopeName, store: string, query: EntriesQuery): Promise<[string, string][]> {
  const what = `entries ${scope} ${store} ${JSON.stringify(query)}`;
  if (scope === run.scope.name) return run.readHere(what, () => run.scope.values.entries(store, query));
  return run.execution.remote({ what, kind: "read" }, () =>
    run.call(scope, (there: StoresStub) => there.listValues(store, query)),
  );
}

function rank(run: Run, { scope, store, id }: Slot, order: SortOrder): Promise<number | null> {
  const what = `rank ${scope} ${store} ${id} ${JSON.stringify(order)}`;
  if (scope === run.scope.name) return run.readHere(what, () => run.scope.values.rank(store, id, order));
  return run.execution.remote({ what, kind: "read" }, () =>
    run.call(scope, (there: StoresStub) => there.rankValue(store, id, order)),
  );
}

function setAll(scope: Scope, store: string, pairs: Pairs, ttl: number | undefined): void {
  for (const [id, json] of pairs) scope.values.write(store, id, () => json, ttl);
  if (ttl !== undefined) scope.changed();
}

const receiptOf = ({ address }: Run, { key }: Attempt): string => `${address.scope} ${address.run} ${fingerprint(key)}`;

function writeMany(run: Run, { scope, store, ttl }: Omit<Slot, "id">, pairs: Pairs): Promise<void> {
  const [what, detail] = [`write many ${scope} ${store}`, JSON.stringify(pairs)];
  const spec = {
    what,
    digest: fingerprint(detail),
    kind: "write",
    isStored: true,
    shown: detail,
  } as const;
  if (scope === run.scope.name)
    return run.execution.local(spec, () => ({ value: setAll(run.scope, store, pairs, ttl), wrote: true }));
  return run.execution.remote(spec, (attempt) =>
    run.call(scope, (there: StoresStub) => there.writeValues(receiptOf(run, attempt), store, pairs, ttl)),
  );
}

function write(run: Run, slot: Slot, intent: string, change: Change): Promise<string | null> {
  const { scope, store, id, ttl } = slot;
  // A change without a parameter only sets the value, so the old value need not be recorded.
  const isUpdate = change.length > 0;
  const apply = (attempt: Attempt): Change => (isUpdate ? attempt.change : change);
  const spec: StepSpec = {
    what: `write ${scope} ${store} ${id}`,
    digest: fingerprint(intent),
    kind: store.startsWith("~") ? "effect" : "write",
    change: isUpdate ? change : undefined,
    inMemory: ttl === undefined,
    isStored: true,
    compare: (recorded) => ({ recorded, found: change(null) }),
    standIn: async (attempt) =>
      apply(attempt)(await run.call(scope, (there: StoresStub) => there.readValue(store, id))),
  };
  if (scope === run.scope.name)
    return run.execution.local(spec, (attempt) => {
      const value = run.scope.values.write(store, id, apply(attempt), ttl);
      if (ttl !== undefined) run.scope.changed();
      return { value, wrote: true };
    });
  return run.execution.remote(spec, async (attempt) => {
    const { json } = await run.scope.feature(Stores).writeThere(run, slot, attempt, apply(attempt));
    return json;
  });
}
