// A bot with every kind of data, for exporting, importing and erasing it, and with handlers that get stuck.
import { env } from "cloudflare:workers";
import { arg, command, createBot, extension, job, listen, loop, store } from "edgecog";

const xp = store("levels.xp", { per: "member", initial: 0 });
const profile = store("profile", { per: "member", initial: { xp: 0, title: "", isVip: false } });
const theme = store("theme", { per: "user", initial: "plain", ttl: "30d" });
const score = store("score", { per: "bot", initial: 0 });
const secrets = store("secrets", { per: "bot", initial: "" });
const failures = store("failures", { per: "bot", initial: [] });
const note = job("note", (ctx, text) => ctx.send(`Job: ${text}`));
const tick = loop({ name: "tick", per: "guild", at: "09:00", run() {} });

const handlers = {
  async fill(ctx) {
    await Promise.all([xp.update(ctx, (n) => n + 7), theme.set(ctx, "dark"), score.set(ctx, 3, ctx.author)]);
    await ctx.sql`INSERT INTO notes VALUES (${ctx.author.id}, ${"a\u2028😀\n"}, ${new Uint8Array([0, 255])}, 9007199254740993, 0.1 + 0.2)`;
    await ctx.sql`INSERT INTO tags (word) VALUES ('tea')`;
    await note.schedule(ctx, "1h", ctx.author.username);
    await tick.start(ctx);
  },
  async show(ctx) {
    const notes = await ctx.sql`SELECT user, text, hex(bytes), big || '', part FROM notes`;
    const found = await ctx.sql`SELECT count(*) FROM search WHERE search MATCH 'tea'`;
    const values = [await xp.get(ctx), await theme.get(ctx), await score.get(ctx, ctx.author)];
    await ctx.reply(JSON.stringify([...values, ...[...notes, ...found].flatMap(Object.values)]));
  },
  async nap(ctx) {
    const draw = `${Math.random()} ${await ctx.once("leak", () => env.DISCORD_TOKEN).then(() => crypto.randomUUID())}`;
    await ctx.reply(`Asleep ${draw}`);
    await ctx.sleep("2h");
    await ctx.send(`Awake ${draw}`);
  },
  strayed: (ctx) =>
    ctx.lock("key", async () => {
      await (env.EDITION ? profile.set(ctx, { xp: 1 }) : xp.set(ctx, 1));
      await ctx.sleep("1h");
      await ctx.reply("Done");
    }),
  confide: (ctx) => secrets.update(ctx, () => ctx.message.content, ctx.author),
  muse: (ctx) => ctx.lock(`muse:${ctx.author.id}`, () => ctx.waitFor("reaction"), { bucket: "global" }),
  hold: (ctx) => ctx.lock("key", () => ctx.sleep("1m")),
  many: (ctx) =>
    xp.setMany(
      ctx,
      Array.from({ length: 10_000 }, (_, n) => [String(10n ** 17n + BigInt(n)), n]),
    ),
  prefix: (ctx) => ctx.setPrefixes(["!", "?"]),
  forget: (ctx) => ctx.bot.erase({ user: ctx.author }).then(() => ctx.reply("Forgotten")),
  failures: async (ctx) => ctx.reply(JSON.stringify(await failures.get(ctx))),
};
const commands = [
  ...Object.entries(handlers).map(([name, run]) => command({ name, slash: true, run })),
  ...Array.from({ length: 13 }, (_, n) => command({ name: `throw${n}`, run: () => Promise.reject(new Error("no")) })),
  command({ name: "doze", run: (ctx) => ctx.sleep("1h") }),
  command({ name: "throw", args: { text: arg.string() }, run: (_, { text }) => Promise.reject(new Error(text)) }),
];

const bot = createBot({
  prefix: "!",
  eraseAfterLeaving: env.KEEP,
  async onFailure(ctx, { outcome, handler, message, count }) {
    await failures.update(ctx, (all) => [...all, `${outcome} ${handler} ${message.slice(0, 10)} ${count}`]);
    throw new Error("The hook fails too.");
  },
  extensions: [
    extension({
      name: "operated",
      commands,
      tasks: [note, tick],
      listeners: [listen("MESSAGE_DELETE", (ctx, _, before) => ctx.send(`Was ${before?.content}`), { before: true })],
      migrations: [
        `CREATE TABLE notes (user TEXT, text TEXT, bytes BLOB, big INTEGER, part REAL);
         CREATE INDEX notes_by_user ON notes (user);
         CREATE TABLE tags (id INTEGER PRIMARY KEY AUTOINCREMENT, word TEXT);
         CREATE VIRTUAL TABLE search USING fts5(word);
         CREATE TRIGGER indexing AFTER INSERT ON tags BEGIN INSERT INTO search VALUES (new.word); END`,
      ],
      onErase: (ctx, { userId }) => ctx.guild && ctx.sql`DELETE FROM notes WHERE user = ${userId}`,
    }),
  ],
});

export const Scope = bot.Scope;
export default bot.worker;
