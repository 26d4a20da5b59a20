// The main module of a new project whose handlers use bindings. test/slow/bindings.test.ts has its configuration.
import { DurableObject, WorkerEntrypoint, WorkflowEntrypoint } from "cloudflare:workers";
import { arg, command, createBot, extension } from "edgecog";
import { hostedBridge } from "edgecog/hosted-bridge";

const USES = {
  kv: async ({ KV }) => KV.put("seen", "yes").then(() => KV.get("motto")),
  d1: ({ DB }) => DB.prepare("INSERT INTO notes (text) VALUES (?) RETURNING id || stars AS n").bind("a").first("n"),
  r2: async ({ FILES }) => (await FILES.get("a.txt"))?.text(),
  queue: ({ WORK }) => WORK.send("queued").then(() => "sent"),
  assets: async ({ ASSETS }) => (await ASSETS.fetch("http://assets/rules.txt")).text(),
  self: ({ SELF }) => SELF.double(21),
  object: ({ COUNTER }) => COUNTER.getByName("a").next(),
  workflow: ({ FLOW }) => FLOW.create().then(() => "begun"),
  limit: async ({ LIMIT }) => (await LIMIT.limit({ key: "a" })).success,
  json: ({ SHAPE }) => SHAPE.sides,
  other: async ({ OTHER }) => (await OTHER.fetch(new Request("http://other/hi", { method: "PUT", body: "b" }))).text(),
  remote: ({ THEIRS }) => THEIRS.getByName("a").next(),
  ai: async ({ AI }) => (await AI.run("model", { prompt: "Hi", image: new Uint8Array([7]) })).response,
  stream: async ({ AI }) => new Response(await AI.run("model", { stream: true })).text(),
};

const use = command({
  name: "use",
  args: { what: arg.string() },
  run: async (ctx, { what }) => ctx.reply(String(await ctx.once(what, () => USES[what](ctx.env)))),
});

const bot = createBot({ prefix: "!", extensions: [extension({ name: "bound", commands: [use] })] });

export class Maths extends WorkerEntrypoint {
  double(number) {
    return 2 * number;
  }
}

export class Counter extends DurableObject {
  next() {
    const count = (this.ctx.storage.kv.get("count") ?? 0) + 1;
    this.ctx.storage.kv.put("count", count);
    return count;
  }
}

export class Flow extends WorkflowEntrypoint {
  run(_event, step) {
    return step.do("note", () => this.env.KV.put("flow", "ran"));
  }
}

export const Scope = bot.Scope;
export const Bridge = hostedBridge(bot);
export default {
  ...bot.worker,
  queue: ({ messages }, env) => env.KV.put("queue", messages[0].body),
};
