// The bot whose sleeping runs the fixtures hold: each takes some kinds of step, says what it got, sleeps, and says it again.
// It is also a program of the first release, so only ever add to it.
import { env } from "cloudflare:workers";
import {
  arg,
  command,
  component,
  createBot,
  event,
  extension,
  field,
  hasPermissions,
  job,
  listen,
  loop,
  store,
} from "edgecog";
import { createClient } from "edgecog/http";
import { i18n, languageOf } from "edgecog/i18n";
import { recorder } from "edgecog/voice";

const counters = ["member", "user", "bot"].map((per) => store(`count.${per}`, { per, initial: 0 }));
const notes = store("notes", { per: "member", initial: "" });
const home = store("home", { per: "bot", initial: "" });
const count = (ctx) => Promise.all(counters.map((counter) => counter.update(ctx, (n) => n + 1)));
const outside = async (path) => (await fetch(env.OUTSIDE + path)).text();
const tape = recorder("tape", { format: "wav", quality: "speech", chunk: "200ms" });

class SoldOut extends Error {}

async function nap(ctx, name, got) {
  const channel = await home.get(ctx);
  await ctx.send(channel, { content: `Asleep ${name} ${JSON.stringify(got)}`, translate: false });
  await ctx.sleep("1h");
  await ctx.send(channel, { content: `Awake ${name} ${JSON.stringify(got)}`, translate: false });
}

const chore = job("chore", async (ctx, data) => nap(ctx, "job", [data, await count(ctx)]));
const idle = job("idle", () => {});
const round = loop({
  name: "round",
  every: "30d",
  autoStart: false,
  run: async (ctx, { iteration }) => nap(ctx, "loop", [iteration, await counters[2].update(ctx, (n) => n + 1)]),
});
const rung = event("rung");
const quiet = listen("GUILD_BAN_REMOVE", () => {}, { name: "quiet" });

const steps = {
  async stores(ctx) {
    await notes.set(ctx, "kept");
    await notes.delete(ctx, ctx.botId);
    return [await count(ctx), await notes.get(ctx), await counters[2].get(ctx), await counters[0].entries(ctx)];
  },
  async sql(ctx) {
    await ctx.sql`INSERT INTO words VALUES (${"one"}, ${new Uint8Array([1, 2])})`;
    return (await ctx.sql`SELECT * FROM words`).map(({ word, bytes }) => [word, bytes.byteLength]);
  },
  outside: async (ctx) => [
    await ctx.once("plain", () => outside("/plain")),
    await ctx.once("nested", () => count(ctx)),
    await ctx.once("failing", () => Promise.reject(new SoldOut("gone"))).catch((error) => error instanceof SoldOut),
    await (await createClient().get(`${env.OUTSIDE}/get`, { ctx })).text(),
    await (await createClient().post(`${env.OUTSIDE}/post`, { ctx, json: { a: 1 } })).text(),
  ],
  chance: async (ctx) => [ctx.now(), ctx.random(), await outsideOnce(ctx), ctx.now(), ctx.random(), ctx.now()],
  async discord(ctx) {
    await ctx.typing();
    const sent = await ctx.reply("Draft");
    await sent.react("👍");
    await (await sent.edit("Final")).delete();
    const missing = await ctx.api.channels.get("123456789012345678").catch(({ code }) => code);
    return [sent.id, missing, (await ctx.guild.roles()).length, (await ctx.author.send("Hello")).id];
  },
  async settings(ctx) {
    await ctx.setPrefixes(["!", "?"]);
    await ctx.setPresence({ status: "idle" });
    return [await ctx.prefixes(), await languageOf(ctx)];
  },
  async extensions(ctx) {
    await ctx.bot.load("spare");
    const exposed = ctx.use("spare");
    await ctx.bot.disable("spare");
    await quiet.remove(ctx);
    await rung.emit(ctx, "ding");
    return [exposed, (await ctx.bot.listExtensions()).map(({ enabled }) => enabled)];
  },
  async tasks(ctx) {
    const cancelled = await idle.cancel(ctx, await idle.schedule(ctx, "1d", undefined, { key: "k" }));
    await chore.schedule(ctx, "1s", "sweep");
    return [cancelled, (await chore.list(ctx)).length, (await round.start(ctx)).running];
  },
  async talk(ctx) {
    await ctx.reply("Say something");
    const said = await ctx.waitFor("message");
    await ctx.reply("React");
    return [said.content, (await ctx.waitFor("reaction")).emoji, await ctx.confirm("Sure?")];
  },
  async record(ctx) {
    await tape.start(ctx);
    await tape.stop(ctx);
    return (await tape.list(ctx)).length;
  },
};
const outsideOnce = (ctx) => ctx.once("pause", () => new Promise((resolve) => setTimeout(resolve, 20)));

const commands = [
  ...Object.entries(steps).map(([name, take]) =>
    command({ name, run: async (ctx) => nap(ctx, name, await take(ctx)) }),
  ),
  command({ name: "home", run: (ctx) => home.set(ctx, ctx.channel.id) }),
  command({
    name: "totals",
    async run(ctx) {
      const values = await Promise.all(counters.map((counter) => counter.get(ctx)));
      await ctx.reply(`${values} ${(await ctx.sql`SELECT * FROM words`).length}`);
    },
  }),
  command({
    name: "gated",
    checks: [hasPermissions("KickMembers")],
    cooldown: { rate: 2, per: "1d" },
    maxConcurrency: { limit: 1, wait: true },
    args: { who: arg.member(), where: arg.channel(), time: arg.duration() },
    run: (ctx, { who, where, time }) => nap(ctx, "gated", [who.id, where.id, time]),
  }),
  command({
    name: "refused",
    checks: [() => false],
    run: (ctx) => ctx.reply("Let in"),
    onError: (ctx, error) => nap(ctx, "refused", error.code),
  }),
  command({
    name: "form",
    slash: true,
    async run(ctx) {
      const values = await ctx.ask({ title: "Form", fields: { name: field.text({ label: "Name" }) } });
      await ctx.defer();
      await (await ctx.reply({ content: "Thanks", components: [{ type: 1, components: [BELL] }] })).edit("Thank you");
      await nap(ctx, "form", values);
    },
  }),
];
const BELL = { type: 2, style: 1, label: "Bell", custom_id: "bell" };
const bell = component("bell", async (ctx) => nap(ctx, "click", (await ctx.update("Rung")).content), { once: true });

const bot = createBot({
  prefix: "!",
  i18n: i18n({ translator: () => (texts) => texts }),
  extensions: [
    extension({
      name: "runs",
      commands,
      components: [bell],
      listeners: [
        quiet,
        listen("GUILD_BAN_ADD", (ctx, { user }) => nap(ctx, "first listener", user.id)),
        listen("GUILD_BAN_ADD", (ctx, { user }) => nap(ctx, "second listener", user.username)),
        listen(rung, (ctx, payload) => nap(ctx, "event", payload)),
      ],
      tasks: [chore, idle, round],
      recorders: [tape],
      migrations: ["CREATE TABLE words (word TEXT, bytes BLOB)"],
    }),
    extension({ name: "spare", loaded: false, exposes: "spare parts" }),
    extension({ name: "slow", loaded: false, onLoad: (ctx) => nap(ctx, "hook", 0) }),
    extension({ name: "loader", commands: [command({ name: "slow", run: (ctx) => ctx.bot.load("slow") })] }),
  ],
});

export const Scope = bot.Scope;
export default bot.worker;
