// Handlers that have begun when something goes wrong around them.
import { env } from "cloudflare:workers";
import {
  arg,
  button,
  command,
  component,
  createBot,
  extension,
  field,
  job,
  listen,
  loop,
  modal,
  rows,
  store,
} from "edgecog";
import { createClient } from "edgecog/http";

/** As on Cloudflare's Free plan: once `!scarce` is said, `fetch` throws after 50 calls, until the next alarm. */
const allowance = { size: Number.POSITIVE_INFINITY, left: Number.POSITIVE_INFINITY };
const { fetch } = globalThis;
globalThis.fetch = async (...args) => {
  if (allowance.left-- > 0) return fetch(...args);
  throw new Error("Too many subrequests.");
};

const isRolledBack = env.VERSION === "rolled back";
const coins = store("coins", { per: "member", initial: 1000 });
const bank = store("bank", { per: "bot", initial: 0 });
const total = store("total", { per: "guild", initial: 0 });
const text = store("text", { per: "guild", initial: "" });
const general = async (ctx) => (await ctx.guild.channels()).find(({ name }) => name === "general");
const sixty = (call) => Promise.all(Array.from({ length: 60 }, (_, n) => call(`${env.OUTSIDE}/${n}`)));

const ring = job("ring", (ctx, word) => ctx.reply(word));
const idle = job("idle", () => {});
const shelved = job("shelved", () => {});
const interest = (name, then) =>
  loop({
    name,
    every: "1d",
    per: "guild",
    async run(ctx) {
      await total.update(ctx, (n) => n + 100);
      await then(ctx);
    },
  });
const topic = interest("topic", async (ctx) => ctx.api.channels.edit((await general(ctx)).id, { topic: "Paid" }));
const flaky = (ctx) =>
  ctx.once("report", async () => {
    if (Number(await (await fetch(`${env.OUTSIDE}/report`)).text()) < 3) throw new Error("Network connection lost.");
  });
const report = interest("report", flaky);

const both = loop({
  name: "both",
  every: "1d",
  per: "guild",
  run: (ctx) => Promise.all([bank.update(ctx, (n) => n + 100), flaky(ctx)]),
});
const hooks = loop({
  name: "hooks",
  every: "1d",
  per: "guild",
  run: async (ctx) => ctx.api.channels.createWebhook((await general(ctx)).id, { name: "Hook" }),
});
const stray = loop({ name: "stray", every: "1d", per: "guild", run: (ctx) => void ctx.sleep("1y") });

const form = modal("form", { title: "Form", fields: { text: field.text({ label: "Text" }) } }, () => {});
const ANSWERS = {
  update: (ctx) => ctx.update("Claimed"),
  secret: (ctx) => ctx.reply({ content: "Claimed", ephemeral: true }),
  defer: (ctx) => ctx.defer(),
  slow: (ctx) => ctx.once("slow", async () => (await fetch(`${env.OUTSIDE}/slow`)).text()),
  modal: (ctx) => form.show(ctx),
  unheard: (ctx) => ctx.update("Never seen"),
};
const claim = component("claim:{how}", async (ctx, { how }) => {
  await ANSWERS[how](ctx);
  await text.update(ctx, (claims) => `${claims} ${how}`);
});

const handlers = {
  traits: (ctx) => ctx.lock("door", () => ctx.once("knock", () => 1)).then(() => ctx.sleep("1h")),
  shelve: (ctx) => shelved.schedule(ctx, "1m").then(() => ctx.bot.disable("shelf")),
  offer: (ctx) =>
    ctx.reply({
      components: rows(...Object.keys(ANSWERS).map((how) => button({ id: claim.id({ how }), label: how }))),
    }),
  claims: async (ctx) => ctx.reply((await text.get(ctx)).trim().split(" ").sort().join(" ") || "None"),
  parallel: (ctx) => both.start(ctx),
  hooks: (ctx) => hooks.start(ctx),
  stray: (ctx) => stray.start(ctx),
  halves: (ctx) =>
    Promise.all([
      ctx.once("fail", () => Promise.reject(new Error("No receipt"))),
      coins
        .update(ctx, (n) => n - 100)
        .then(() => ctx.sleep("1h"))
        .then(() => bank.update(ctx, (n) => n + 100)),
    ]),
  state: async (ctx) => ctx.reply(`${await coins.get(ctx)} ${await bank.get(ctx)} ${await total.get(ctx)}`),
  async dm(ctx) {
    await ctx.sleep("1h");
    await ctx.author.send(`You have ${(await ctx.guild.fetch()).name}'s attention`);
  },
  async both(ctx) {
    await ring.schedule(ctx, "1h", "job");
    await ctx.sleep("1h");
    await ctx.reply("sleep");
  },
  topic: (ctx) => topic.start(ctx),
  report: (ctx) => report.start(ctx),
  async ten(ctx) {
    for (let n = 1; n <= 10; n++) await ctx.send(`message ${n}`);
  },
  async spin(ctx) {
    for (;;) {
      try {
        await total.update(ctx, (n) => n + 1);
        await ctx.sleep(0);
      } catch {}
    }
  },
  async huge(ctx) {
    for (;;) await text.set(ctx, "x".repeat(200_000)).catch(() => {});
  },
  async hugemany(ctx) {
    const entries = [[ctx.guild, "x".repeat(200_000)]];
    for (let tries = 0; tries < 200; tries++) await text.setMany(ctx, entries).catch(() => {});
  },
  async again(ctx) {
    await ring.cancel(ctx, await ring.schedule(ctx, "1h", "first", { key: "sam" }));
    await ring.schedule(ctx, "1h", "second", { key: "sam" });
  },
  async brief(ctx) {
    const said = await ctx.reply("Soon gone");
    void ctx.sleep("10s").then(() => said.delete());
  },
  race: (ctx) => Promise.race([ctx.sleep("1h"), ctx.reply("First")]),
  async draw(ctx) {
    const said = await ctx.reply("Wait for it");
    await ctx.sleep("30s");
    await said.edit("Now");
    await ctx.reply((await ctx.waitFor("reaction"))?.emoji ?? "Nobody");
  },
  async move(ctx) {
    await coins.update(ctx, (n) => n - 100);
    await ctx.reply("Moving");
    await bank.update(ctx, (n) => n + 100);
  },
  async promise(ctx) {
    await ctx.reply("I will");
    await total.update(ctx, (n) => n + 1);
  },
  async quiz(ctx) {
    await ctx.reply("6 × 7?");
    await ctx.reply((await ctx.waitFor("message", { timeout: "4s" })) ? "Right." : "Too slow.");
  },
  scarce: () => Object.assign(allowance, { size: 50, left: 50 }),
  posts: (ctx) => sixty((url) => createClient().post(url, { ctx })).then(() => ctx.reply("Posted")),
  fetches: (ctx) =>
    sixty((url) => ctx.once(url, async () => (await globalThis.fetch(url)).text())).then(() => ctx.reply("Posted")),
  async jobs(ctx) {
    for (let n = 0; n < 900; n++) await idle.schedule(ctx, "1h");
  },
  async relay(ctx) {
    const { id, token } = await ctx.api.channels.createWebhook(ctx.channel.id, { name: "Relay" });
    try {
      await ctx.api.webhooks.execute(id, token, { content: "Relayed" });
    } finally {
      await ctx.api.webhooks.delete(id, { token });
    }
  },
  async hook(ctx) {
    await total.update(ctx, (n) => n + 1);
    await ctx.api.channels.createWebhook(ctx.channel.id, { name: "Hook" });
    await ctx.reply("Made");
  },
};
if (isRolledBack) handlers.both = undefined;

const tempban = command({
  name: "tempban",
  args: { who: arg.member() },
  async run(ctx, { who }) {
    await ctx.api.guilds.banUser(ctx.guild.id, who.id);
    await ctx.sleep("1h");
    await ctx.api.guilds.unbanUser(ctx.guild.id, who.id);
  },
});

const bot = createBot({
  prefix: "!",
  extensions: [
    extension({
      name: "recovery",
      commands: [...Object.entries(handlers).flatMap(([name, run]) => (run ? command({ name, run }) : [])), tempban],
      components: [claim, form],
      listeners: [listen("GUILD_MEMBER_ADD", (ctx) => total.update(ctx, (n) => n + 1))],
      tasks: isRolledBack ? [] : [ring, idle, topic, report, both, hooks, stray],
    }),
    extension({ name: "shelf", tasks: [shelved] }),
  ],
});

export class Scope extends bot.Scope {
  alarm() {
    allowance.left = allowance.size;
    return super.alarm();
  }
}
export default bot.worker;
