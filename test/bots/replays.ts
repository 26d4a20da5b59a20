// Handlers as a newcomer writes them, before and after a deploy.
import { env } from "cloudflare:workers";
import { arg, CommandError, command, component, createBot, extension, listen, store } from "edgecog";
import { z } from "zod";

const isNew = env.VERSION === "new";
const coins = store("coins", { per: "member", initial: 1000 });
const gems = store("gems", { per: "member", initial: 0 });
const bank = store("bank", { per: "bot", initial: 0 });
const wallet = store("wallet", { per: "user", initial: 1000 });
const prizes = store("prizes", { per: "bot", initial: 0 });
const count = store("count", { per: "guild", initial: 0 });
const profile = isNew
  ? store("profile", { per: "member", initial: { xp: 0, gems: 0 }, upgrade: (old) => ({ gems: 0, ...old }) })
  : store("profile", { per: "member", initial: { xp: 0 } });

let passes = 0;

const notFound = () => class NotFound extends Error {};
const [NoUser, NoItem] = [notFound(), notFound()];

const deposit = (from) => async (ctx) => {
  let all = 0;
  await from.update(ctx, (n) => {
    all = n;
    return 0;
  });
  if (await ctx.confirm("All of it?")) await bank.update(ctx, (n) => n + all);
};

const raffle = (pick) => async (ctx) => {
  const winner = pick();
  await prizes.update(ctx, (n) => n + 1, winner);
  await ctx.reply(`${winner} wins`);
  await ctx.sleep("30s");
  await ctx.reply(`${winner} has won`);
};

const add = (ctx, amount) => coins.update(ctx, (n) => n + amount);
/** The deploy adds a write, and gives the first two sleeps other lengths. */
const retimed = (before, after) => async (ctx) => {
  if (isNew) await add(ctx, 5);
  await count.update(ctx, (n) => n + 1);
  for (const length of isNew ? after : before) await ctx.sleep(length);
  await ctx.sleep("45m");
  await ctx.reply("done");
};
/** The handler, and then a day's sleep. */
const andSleep = (first) => async (ctx) => {
  await first(ctx);
  await ctx.sleep("1d");
  await ctx.reply("done");
};

const handlers = {
  helper: andSleep(async (ctx) => {
    if (isNew) await add(ctx, 5);
    await add(ctx, -100);
  }),
  guard: andSleep(async (ctx) => {
    if (isNew && (await coins.get(ctx)) < 1000) throw new CommandError("Too few");
    await add(ctx, -100);
  }),
  returning: andSleep(async (ctx) => {
    if (isNew) await count.set(ctx, (await ctx.sql`INSERT INTO notes (text) VALUES ('a') RETURNING rowid AS id`)[0].id);
    await add(ctx, -100);
  }),
  async sweep(ctx) {
    await ctx.sql`INSERT INTO notes (text) VALUES ('a')`;
    const all = await (isNew ? ctx.sql`SELECT text, who FROM notes` : ctx.sql`SELECT text FROM notes`);
    await ctx.sql`DELETE FROM notes`;
    await andSleep(() => {})(ctx);
    await count.set(ctx, all.length);
  },
  refactor: andSleep((ctx) => (isNew ? coins.update(ctx, () => 900) : coins.set(ctx, 900))),
  greet: andSleep(async (ctx) => {
    const hello = isNew && Math.random() < 0.5 ? "Hello" : "Hi";
    await count.set(ctx, `${hello} ${Math.random()}`);
  }),
  async twice(ctx) {
    if (env.VERSION === "newer") await add(ctx, 5);
    await ctx.send(env.VERSION ? "Hello" : "Hi");
    await ctx.sleep("1d");
    await andSleep(() => {})(ctx);
  },
  stall: (ctx) =>
    ctx.reply({
      content: "Rent",
      components: [{ type: 1, components: [{ type: 2, style: 1, label: "Rent", custom_id: "rent" }] }],
    }),
  async state(ctx) {
    const [{ rows }] = await ctx.sql`SELECT count(*) AS rows FROM notes`;
    const winners = (await prizes.entries(ctx)).length;
    const stores = { coins, gems, bank, wallet, count, profile };
    const values = await Promise.all(Object.entries(stores).map(async ([name, one]) => [name, await one.get(ctx)]));
    await ctx.reply(JSON.stringify({ ...Object.fromEntries(values), rows, winners }));
  },
  deposit: deposit(coins),
  "deposit-afar": deposit(wallet),
  async gamble(ctx) {
    let seen;
    await coins.update(ctx, (n) => {
      seen = [Math.random(), ctx.random(), Date.now(), ctx.now(), crypto.randomUUID()];
      return n + 1;
    });
    seen.push(Math.random());
    await ctx.reply(String(seen));
    await ctx.sleep("1h");
    await ctx.reply(String(seen));
  },
  async overdraw(ctx) {
    let short = 0;
    await coins
      .update(ctx, (n) => {
        short = 5000 - n;
        throw new CommandError("Too few");
      })
      .catch(() => {});
    await ctx.sleep("1h");
    await ctx.reply(`${short} short`);
  },
  random: raffle(() => String(Math.random())),
  uuid: raffle(() => crypto.randomUUID()),
  time: raffle(() => `${Date.now()} ${new Date().toISOString()}`),
  bytes: raffle(() => String(crypto.getRandomValues(new Uint32Array(2)))),
  stray: raffle(() => String(++passes)),
  async stopwatch(ctx) {
    const began = Date.now();
    while (Date.now() < began + 30) await new Promise((resolve) => setTimeout(resolve, 5));
    const took = Date.now() - began;
    await ctx.sleep("1h");
    await ctx.reply(`${took >= 30} ${new Date(0).toJSON()} ${new Date() instanceof Date}`);
  },
  async filter(ctx) {
    const rows = Array.from({ length: 1200 }, (_, index) => index).filter(() => ctx.now() > 0 && ctx.random() < 1);
    await ctx.sleep("1h");
    await ctx.reply(`${rows.length} rows`);
  },
  async note(ctx) {
    await (isNew
      ? ctx.sql`INSERT INTO notes (text, who) VALUES (${"hi"}, ${ctx.author.id})`
      : ctx.sql`INSERT INTO notes (text) VALUES (${"hi"})`);
    await ctx.sleep("1d");
    await ctx.reply("done");
  },
  async buy(ctx) {
    if (!isNew) await ctx.typing();
    await coins.update(ctx, isNew ? (n) => n - 120 : (n) => n - 100);
    await ctx.sleep("1d");
    await ctx.reply("done");
  },
  async currency(ctx) {
    await (isNew ? gems : coins).update(ctx, (n) => n - 100);
    await ctx.sleep("1d");
    await ctx.reply("done");
  },
  async wrapped(ctx) {
    const take = () => coins.update(ctx, (n) => n - 100);
    await (isNew ? ctx.once("take", take) : take());
    await ctx.sleep("1d");
    await ctx.reply("done");
  },
  async later(ctx) {
    if (!isNew) await coins.update(ctx, (n) => n - 100);
    await ctx.sleep("1d");
    if (isNew) await coins.update(ctx, (n) => n - 120);
    await ctx.reply("done");
  },
  async counted(ctx) {
    if (isNew) await ctx.send(`${(await ctx.once("quote", () => ({ lines: ["Hi"] }))).lines.join()}`);
    if (isNew) await ctx.lock("count", async () => count.set(ctx, (await count.get(ctx)) + 1));
    await coins.update(ctx, (n) => n - 100);
    await ctx.sleep("1d");
    await ctx.reply("done");
  },
  stretched: retimed(["2m", "60m"], ["3m", "61m"]),
  shrunk: retimed(["4m", "59m"], ["3m", "61m"]),
  async branches(ctx) {
    if (isNew) await add(ctx, 5);
    const locking = async () => {
      await count.update(ctx, (n) => n + 1);
      await ctx.sleep(isNew ? "61m" : "60m");
      await ctx.lock("count", () => ctx.sleep("45m"));
    };
    const sleeping = async () => {
      await gems.get(ctx);
      await ctx.sleep("1m");
      await ctx.sleep(isNew ? "2m" : "3m");
      await ctx.sleep(isNew ? "4h" : "5h");
    };
    await Promise.all([locking(), sleeping()]);
    await ctx.reply("done");
  },
  async rent(ctx) {
    for (let day = 0; day < 5; day++) {
      await coins.update(ctx, isNew ? (n) => n - 1 : (n) => n - 100);
      await ctx.sleep(isNew ? "2d" : "1d");
    }
    await ctx.reply("done");
  },
  async week(ctx) {
    await ctx.reply("In a week");
    if (isNew) await ctx.sleep("10s");
    await ctx.sleep("7d");
    await ctx.reply("Now");
  },
  async ask(ctx) {
    await ctx.reply("Name?");
    if (!isNew) await count.update(ctx, (n) => n + 1);
    await ctx.reply(`Hello ${(await ctx.waitFor("message"))?.content}`);
  },
  level: (ctx) => profile.update(ctx, (old) => (isNew ? { ...old, gems: old.gems + 1 } : { xp: old.xp + 5 })),
  async invalid(ctx) {
    const error = await ctx.once("parse", () => z.object({ n: z.number() }).parse({})).catch((thrown) => thrown);
    const seen = error instanceof z.ZodError ? error.issues[0].path : "another error";
    await ctx.sleep("1h");
    await ctx.reply(String(seen));
  },
  async namesakes(ctx) {
    const error = await ctx.once("find", () => Promise.reject(new NoItem())).catch((thrown) => thrown);
    const seen = [error instanceof NoUser, error instanceof NoItem];
    await ctx.sleep("1h");
    await ctx.reply(String(seen));
  },
};

const remind = command({
  name: "remind",
  args: {
    after: isNew ? arg.duration().map(() => 1000) : arg.duration(),
    who: arg.member(),
    text: isNew ? arg.integer() : arg.string(),
  },
  ...(isNew && { checks: [() => false], cooldown: { per: "1y" }, maxConcurrency: 1 }),
  async run(ctx, { after, who, text }) {
    await ctx.reply("I will");
    await ctx.sleep(after);
    await ctx.reply(`${who.user.username} ${text} ${after}`);
  },
});

const slashed = command({
  name: "slashed",
  slash: true,
  async run(ctx) {
    if (!isNew) await ctx.reply("I will");
    await ctx.sleep("1m");
    await ctx.reply("Reminder");
  },
});

const lucky = command({
  name: "lucky",
  cooldown: () => ({ per: 1000 + Math.random() }),
  run: raffle(() => String(Math.random())),
});
const rent = component(
  "rent",
  andSleep((ctx) => add(ctx, -100).then(() => ctx.update("Rented"))),
);

const archive = command({
  name: "archive",
  args: { channel: arg.channel() },
  async run(ctx, { channel }) {
    await ctx.api.channels.edit(channel.id, { name: "archived" });
    await ctx.reply(`${await count.update(ctx, (n) => n + 1)} archived`);
  },
});

const general = async (ctx) => (await ctx.guild.channels()).find(({ name }) => name === "general");
const welcome = listen("GUILD_MEMBER_ADD", async (ctx, { user }) => {
  await count.update(ctx, (n) => n + 1);
  await ctx.send(await general(ctx), `Welcome ${user.username}`);
  await ctx.sleep("1h");
  await ctx.send(await general(ctx), `Settled, ${user.username}?`);
});
const other = listen("GUILD_MEMBER_ADD", (ctx) => gems.update(ctx, (n) => n + 1));

const bot = createBot({
  prefix: "!",
  extensions: [
    extension({
      name: "replays",
      commands: [
        ...Object.entries(handlers).map(([name, run]) => command({ name, run })),
        remind,
        archive,
        slashed,
        lucky,
      ],
      components: isNew ? [] : [rent],
      listeners: { new: [welcome, other], reversed: [other, welcome] }[env.VERSION] ?? [welcome],
      migrations: ["CREATE TABLE notes (text TEXT, who TEXT)"],
    }),
  ],
});

export const Scope = bot.Scope;
export default bot.worker;
