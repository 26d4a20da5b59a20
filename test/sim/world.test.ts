// The simulated Cloudflare keeps the rules that Cloudflare documents. The Worker here has nothing of edgecog in it.
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { compile } from "./world/realm.ts";
import { QUICK, WORKER_URL, World } from "./world/world.ts";

const SOURCE = `
  import { DurableObject } from "cloudflare:workers";
  let inModule = 0;
  export class Thing extends DurableObject {
    inObject = 0;
    count() { return [++inModule, ++this.inObject, this.env.VERSION].join(" "); }
    read() { return this.ctx.storage.kv.get("note") ?? "nothing"; }
    write() {
      fetch("https://outside.example/before");
      this.ctx.storage.kv.put("note", "written");
      fetch("https://outside.example/after");
    }
    stayAwake() { setTimeout(() => this.stayAwake(), 5000); }
    ring() { this.ctx.storage.setAlarm(Date.now() + 1000); }
    async alarm({ retryCount }) {
      await fetch("https://outside.example/alarm" + retryCount);
      throw new Error("The alarm fails.");
    }
    scan() {
      const { sql } = this.ctx.storage;
      sql.exec("CREATE TABLE t (a INTEGER PRIMARY KEY, b, c); CREATE INDEX t_b ON t (b)");
      const { rowsWritten } = sql.exec("INSERT INTO t SELECT key, key, key FROM json_each(?)", JSON.stringify(Array(50).fill(0)));
      return [rowsWritten, ...["b", "c"].map((column) => sql.exec("SELECT * FROM t WHERE " + column + " = 7").rowsRead)].join(" ");
    }
  }
  export default {
    fetch: async ({ url }, env) => new Response(await env.THING.getByName("one")[url.split("/").at(-1)]()),
  };`;
const modules = { main: compile("main.js", SOURCE) };

function start() {
  const world = new World("test", { latencies: { ...QUICK, disk: [50, 50] } });
  const began = Date.now();
  const heard = [];
  const { cloudflare } = world;
  const deploy = (VERSION, deferMs) =>
    cloudflare.deploy({ main: "main", modules, classes: { THING: "Thing" }, bindings: { VERSION } }, deferMs);
  onTestFinished(() => world.stop());
  world.serve("*", "outside", ({ url }) => {
    heard.push([url.split("/").at(-1), Date.now() - began]);
    return new Response();
  });
  deploy("old");
  const call = async (method) => (await fetch(`${WORKER_URL}/${method}`)).text();
  return { world, heard, deploy, call, object: cloudflare.object("Thing", "one") };
}

test("what follows a write waits at the output gate until the write is on disk", async () => {
  const { call, heard } = start();
  await call("write");
  await sleep(10);
  expect(heard).toEqual([
    ["before", 2],
    ["after", 52],
  ]);
});

test.each([
  [false, "nothing"],
  [true, "written"],
])("a crash before that fails the call and sends nothing, and keeps the write: %s", async (keepsWrites, note) => {
  const { call, heard, object } = start();
  const writing = call("write").catch(({ message }) => message);
  await sleep(20);
  object.reset("It crashed.", keepsWrites);
  expect([await writing, await call("read"), heard]).toEqual(["It crashed.", note, [["before", 2]]]);
});

test("an idle object hibernates after ten seconds, and only an isolate's crash forgets the module's variables", async () => {
  const { call, world, object } = start();
  const counts = [];
  for (const ms of [9000, 9000, 11_000]) {
    await sleep(ms);
    counts.push(await call("count"));
  }
  world.cloudflare.crash(object.instance.isolate);
  expect([...counts, await call("count")]).toEqual(["1 1 old", "2 2 old", "3 1 old", "1 1 old"]);
});

test("after a deploy, an object that stays active runs the old code for 300 seconds", async () => {
  const { call, deploy } = start();
  await call("stayAwake");
  deploy("new");
  await sleep(299_000);
  expect(await call("count")).toBe("1 1 old");
  await sleep(2000);
  expect(await call("count")).toBe("1 1 new");
});

test("an alarm that fails is tried six more times, with pauses that double from two seconds", async () => {
  const { call, heard } = start();
  await call("ring");
  await sleep(600_000);
  expect(heard.map(([name, at]) => `${name} ${Math.round(at / 1000)}`)).toEqual(
    [1, 3, 7, 15, 31, 63, 127].map((seconds, retry) => `alarm${retry} ${seconds}`),
  );
});

test.each([
  ["before", "nothing"],
  ["after", "written"],
])("a call can fail %s it acts", async (fails, note) => {
  const { call, world } = start();
  world.network.fateOf = ({ what }) => (what === "write" ? { fails } : undefined);
  await expect(call("write")).rejects.toThrow("Network connection lost.");
  expect(await call("read")).toBe(note);
});

test("an index doubles the rows written, and a query without one reads every row", async () => {
  expect(await start().call("scan")).toBe("100 1 50");
});
