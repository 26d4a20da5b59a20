// Handlers that use the runtime's globals freely, and deploys that change them under sleeping runs.
import { env } from "cloudflare:workers";
import { command, createBot, extension, field, job, store } from "edgecog";
import { createClient } from "edgecog/http";

const isNew = env.VERSION === "new";
const PRICE = isNew ? 500 : 50;
const coins = store("coins", { per: "member", initial: 1000 });
const wallet = store("wallet", { per: "user", initial: 100 });
const form = { title: "Why?", fields: { why: field.text({ label: "Why?" }) } };
const ring = job("ring", (ctx) => ctx.send("Ring"));

/** Shows a value, and says after a sleep whether it is still the same. */
const shows = (read) => async (ctx) => {
  const value = String(await read());
  const { content } = await ctx.reply(value);
  await ctx.sleep("1h");
  await ctx.reply(`${content === value}`);
};

const asks = (getQuestion) => async (ctx) => {
  await ctx.reply(`Question ${await getQuestion()}`);
  await ctx.waitFor("message");
};

const spends = (options) => (ctx) =>
  ctx.lock(
    "wallet",
    async () => {
      if ((await wallet.get(ctx)) < 100) return ctx.reply("Too poor");
      await ctx.sleep("1m");
      await ctx.reply(`${await wallet.update(ctx, (n) => n - 100)} left`);
    },
    options,
  );

const timeFormat = new Intl.DateTimeFormat("en", { second: "numeric", fractionalSecondDigits: 3 });

const handlers = {
  bytes: shows(() => crypto.getRandomValues(new Uint8Array(40))),
  node: shows(() => [process.getBuiltinModule("node:crypto").randomBytes(8).join(), process.hrtime.bigint()]),
  marks: shows(() => performance.mark("began").startTime),
  stopwatch: shows(() => performance.now()),
  format: shows(() => timeFormat.format()),
  parts: shows(() => JSON.stringify(timeFormat.formatToParts())),
  temporal: shows(() => globalThis.Temporal?.Now.plainTimeISO() ?? Date.now()),
  timeout: shows(() => Promise.race([new Promise((done) => setTimeout(done, 20, "timer")), scheduler.wait(60_000)])),
  fetched: asks(async () => (await fetch(`${env.OUTSIDE}/question?key=hush`)).text()),
  requested: asks(() => createClient().get(`${env.OUTSIDE}/question?key=hush`).text()),
  keyed: asks(async () => (await crypto.subtle.generateKey({ name: "AES-GCM", length: 128 }, true, ["encrypt"])).type),
  recorded: (ctx) => asks(() => ctx.once("question", async () => (await fetch(`${env.OUTSIDE}/question`)).text()))(ctx),
  soon: (ctx) => void setTimeout(() => ctx.reply("Soon"), 300),
  later: (ctx) => void setTimeout(() => ctx.reply("Later").catch(() => {}), 60_000),
  ticking: (ctx) => void setInterval(() => ctx.reply("Tick").catch(() => console.log("Refused")), 300),
  async countdown(ctx) {
    let left = 100;
    const clock = await ctx.reply(`${left}`);
    const timer = setInterval(() => --left % 2 || clock.edit(`${left}`), 700);
    const answer = await ctx.waitFor("message");
    clearInterval(timer);
    await ctx.reply(`${answer.content} with ${left} left`);
  },
  async hint(ctx) {
    setTimeout(() => ctx.send("Hint"), 30_000);
    const timeout = new Promise((done) => setTimeout(done, 60_000));
    await ctx.send((await Promise.race([ctx.waitFor("message", { timeout: "1h" }), timeout]))?.content ?? "Too slow");
  },
  async patient(ctx) {
    for (const signal = AbortSignal.timeout(90_000); !signal.aborted; )
      await ctx.sleep("1m").then(() => ctx.send("Tried"));
  },
  async charge(ctx) {
    await ctx.sql`INSERT INTO ledger VALUES (${PRICE})`;
    await ctx.sleep("1h");
  },
  async plan(ctx) {
    await ring.schedule(ctx, "2h", { price: PRICE });
    await ctx.sleep("1h");
  },
  async ramble(ctx) {
    await ctx.confirm(`${"And so on. ".repeat(50)}Pay ${PRICE}?`, { timeout: "1h" });
  },
  async mute(ctx) {
    await ctx.ask(form);
    void ctx.sleep("10m").then(() => ctx.send("Unmuted"));
  },
  async raced(ctx) {
    const slow = async () =>
      ctx
        .sleep("1m")
        .then(() => ctx.sleep("1h"))
        .then(() => ctx.send("Lost"));
    const awaiting = async () => void (await ctx.sleep("4m").then(() => ctx.send("Lost as well")));
    await Promise.race([ctx.sleep("2m"), slow(), awaiting(), ctx.sleep("3m").then(() => ctx.send("Lost too"))]);
    void ctx.sleep("10m").then(() => ctx.send("Kept"));
  },
  async deposit(ctx) {
    await ctx.reply(`Taking ${PRICE}`);
    await coins.update(ctx, (n) => n - PRICE);
    await ctx.sleep(env.NAP ?? "1h");
    await coins.update(ctx, (n) => n + PRICE);
  },
  async reword(ctx) {
    await ctx.reply(isNew ? "Hello" : "Hi");
    await ctx.sleep("1h");
  },
  async refactor(ctx) {
    await coins.update(ctx, isNew ? (n) => 1 + n : (n) => n + 1);
    await ctx.sleep("1h");
  },
  async week(ctx) {
    const reply = await ctx.reply("In a week");
    if (isNew) await ctx.sleep("5s").then(() => reply.react("👀"));
    if (isNew) await ctx.sleep("10s").then(() => reply.delete());
    await ctx.sleep("7d");
    await ctx.send("Now");
  },
  async silence(ctx) {
    await coins.set(ctx, 0);
    if (isNew) await ctx.send("Logged");
    await ctx.reply(isNew ? "Silenced" : "Muted");
    await ctx.sleep("1h");
    await ctx.send("Unmuted");
  },
  async moved(ctx) {
    if (!isNew) await coins.set(ctx, 7);
    await ctx.sleep("1h");
    await ctx.send("Awake");
    if (isNew) await coins.set(ctx, 7);
  },
  async logged(ctx) {
    await ctx.reply("Hi");
    if (isNew) await wallet.set(ctx, 1);
    await ctx.sleep("1h");
  },
  async shorter(ctx) {
    for (;;) await ctx.sleep(isNew ? "1h" : "1d").then(() => ctx.send("Again"));
  },
  async forever(ctx) {
    for (;;) await ctx.sleep("1h").then(() => ctx.send("Again"));
  },
  ...(env.VERSION !== "lacking" && {
    ring: (ctx) => ring.schedule(ctx, "1m"),
    nap: (ctx) => ctx.sleep("1m").then(() => ctx.send("Awake")),
  }),
  spend: spends({ bucket: "user" }),
  spendall: spends({ bucket: "global" }),
  spendwrong: spends({ bucket: "member" }),
};

const bot = createBot({
  prefix: "!",
  extensions: [
    extension({
      name: "surprises",
      commands: Object.entries(handlers).map(([name, run]) => command({ name, run })),
      tasks: env.VERSION === "lacking" ? [] : [ring],
      migrations: ["CREATE TABLE ledger (price INTEGER)"],
      routes: {
        fetch: (_, { ctx }) => ctx.lock("wallet", async () => fetch(`${env.OUTSIDE}/gate`), { bucket: "global" }),
      },
    }),
  ],
});
export const Scope = bot.Scope;
export default bot.worker;
