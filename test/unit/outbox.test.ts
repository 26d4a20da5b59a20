import { DatabaseSync } from "node:sqlite";
import { setImmediate as turn } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { Outbox } from "../../gateway-bridge/delivery/outbox.ts";
import { HostedJournal } from "../../gateway-bridge/hosted/journal.ts";
import { MAX_BATCH_EVENTS } from "../../src/protocol/index.ts";
import { memoryJournal, servicesWith } from "../support/bridge-parts.ts";

/** A Durable Object's storage, as far as the hosted journal uses it. */
function objectStorage() {
  const file = new DatabaseSync(":memory:");
  const values = new Map();
  const storage = {
    writes: 0,
    transactionSync: (work) => work(),
    kv: { get: (key) => values.get(key), put: (key, value) => values.set(key, value) },
    sql: {
      exec(sql, ...parameters) {
        if (!sql.startsWith("SELECT")) storage.writes++;
        return sql.startsWith("CREATE") ? file.exec(sql) : file.prepare(sql).all(...parameters);
      },
    },
  };
  return storage;
}

/** Each returns a function that opens the same journal again, with only what was written. */
const JOURNALS = {
  node() {
    const journal = memoryJournal();
    return () => journal;
  },
  hosted() {
    const storage = objectStorage();
    return () => new HostedJournal(storage);
  },
};

/** Sends the outbox's events until the Worker has acknowledged so many batches and has the next, and returns them all. */
async function drain(journal, acknowledged, fill = () => {}) {
  const batches = [];
  const deliver = (json) => {
    const count = batches.push(JSON.parse(json).deliveries.flatMap(({ events }) => events));
    return count > acknowledged ? new Promise(() => {}) : Promise.resolve({ failed: [], late: 0, malformed: 0 });
  };
  const outbox = new Outbox(servicesWith(journal, { worker: { deliver } }), "events");
  fill(outbox);
  while (outbox.count > 0 && batches.length <= acknowledged) {
    outbox.pump("1");
    await turn();
  }
  return batches.flat();
}

const backlogOf = (count, length) => (outbox) => {
  for (let n = 0; n < count; n++) outbox.add("guild:1", { key: String(n), data: { text: "x".repeat(length) } }, 1000);
};

describe.for(Object.keys(JOURNALS))("after a restart with the %s journal", (kind) => {
  // The hosted journal keeps the short events in its head, and gives the long ones rows.
  test.for([10, 1000])("only those events of %i bytes that may have been sent are repeats", async (length) => {
    const open = JOURNALS[kind]();
    const sent = new Set((await drain(open(), 3, backlogOf(1000, length))).map(({ key }) => key));
    const after = await drain(open(), Number.POSITIVE_INFINITY);
    expect(after.filter(({ again }) => again)).toHaveLength(MAX_BATCH_EVENTS);
    expect(after.filter(({ key, again }) => sent.has(key) && !again)).toEqual([]);
    expect(new Set([...sent, ...after.map(({ key }) => key)]).size).toBe(1000);
  });
});

test("the hosted journal writes one row for a batch, and none for its acknowledgement", async () => {
  const storage = objectStorage();
  const journal = new HostedJournal(storage);
  storage.writes = 0;
  await drain(journal, 1, backlogOf(MAX_BATCH_EVENTS, 10));
  journal.commit();
  expect(storage.writes).toBe(1);
});

test("a flush is answered once the events before it are acknowledged", async () => {
  const leftAt = [];
  await drain(memoryJournal(), Number.POSITIVE_INFINITY, (outbox) => {
    for (const count of [50, 100, 150]) {
      backlogOf(count, 10)(outbox);
      outbox.flush("guild:1", () => leftAt.push(outbox.count));
    }
  });
  expect(leftAt).toEqual([200, 100, 0]);
});

test.for(Object.keys(JOURNALS))("with the %s journal, a spent cooldown drops only the unsent events", async (kind) => {
  const open = JOURNALS[kind]();
  const batches = [];
  // The first request fails, and by then the scope has reported the cooldown of every event but each hundredth.
  const deliver = async (json) => {
    const count = batches.push(JSON.parse(json).deliveries[0].events.map(({ key }) => Number(key)));
    return count > 2 ? new Promise(() => {}) : { failed: count > 1 ? [] : ["guild:1"], late: 0, malformed: 0 };
  };
  const later = (_ms, work) => void queueMicrotask(work);
  const outbox = new Outbox(servicesWith(open(), { worker: { deliver }, later }), "events");
  for (let n = 0; n < 400; n++)
    outbox.add("guild:1", { key: String(n), data: {} }, 1000, () => batches.length > 0 && n % 100 > 0);
  for (let n = 0; n < 2; n++) await turn(outbox.pump("1"));
  const firstBatch = [...Array(MAX_BATCH_EVENTS).keys()];
  expect(batches).toEqual([firstBatch, firstBatch.slice(0, 25)]);
  expect(outbox.count).toBe(78);
  const left = (await drain(open(), 5)).map(({ key }) => Number(key));
  expect(left.filter((n) => n >= 99)).toEqual([99, 100, 200, 300]);
});
