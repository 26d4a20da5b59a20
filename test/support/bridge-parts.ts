// What a part of the bridge needs around it, for tests that run the part alone.
import { DatabaseSync } from "node:sqlite";
import { Journal, MIGRATIONS } from "../../gateway-bridge/delivery/journal.ts";
import { Counters } from "../../gateway-bridge/metrics.ts";

export function memoryJournal() {
  const file = new DatabaseSync(":memory:");
  for (const migration of MIGRATIONS) file.exec(migration);
  return new Journal({
    write: (sql, ...values) => void file.prepare(sql).run(...values),
    read: (sql, ...values) => file.prepare(sql).all(...values),
    commit() {},
  });
}

/** The clock stands still, and no timer fires. */
export function servicesWith(journal, more = {}) {
  return {
    journal,
    settings: { recentCount: 10_000, journalBytes: 2 ** 30, maxAgeMs: 600_000 },
    clock: { now: () => 1000 },
    kept: { guilds: () => [], forget() {}, expire() {} },
    counters: new Counters(),
    log() {},
    act: (work) => work(),
    later: () => () => {},
    commit: () => journal.commit(),
    ...more,
  };
}
