// The bot whose data the fixtures hold. It is also a program of the first release, so only ever add to it.
import { arg, command, createBot, extension, job, loop, paginate, store } from "edgecog";
import { recorder } from "edgecog/voice";

const counters = ["member", "user", "bot"].map((per) => store(`count.${per}`, { per, initial: 0 }));
const ticks = store("ticks", { per: "bot", initial: 0 });
const note = job("note", (ctx, text) => ctx.send(`Job: ${text}`));
const tick = loop({ name: "tick", every: "1h", run: (ctx) => ticks.update(ctx, (n) => n + 1) });
const tape = recorder("tape", { format: "wav", quality: "speech", chunk: "200ms" });

const count = async (ctx) => (await Promise.all(counters.map((counter) => counter.update(ctx, (n) => n + 1)))).join();
const word = { word: arg.string() };

const commands = [
  command({ name: "count", run: async (ctx) => ctx.reply(await count(ctx)) }),
  command({ name: "ticks", run: async (ctx) => ctx.reply(`${await ticks.get(ctx)}`) }),
  command({ name: "daily", cooldown: { rate: 1, per: "1d" }, run: (ctx) => ctx.reply("Paid") }),
  command({ name: "prefix", args: word, run: (ctx, { word }) => ctx.setPrefixes(["!", word]) }),
  command({ name: "later", args: word, run: (ctx, { word }) => note.schedule(ctx, "2h", word) }),
  command({ name: "pages", run: (ctx) => paginate(ctx, ["One", "Two", "Three"]) }),
  command({ name: "unload", run: (ctx) => ctx.bot.unload("spare") }),
  command({ name: "ask", run: async (ctx) => ctx.reply(`Heard ${(await ctx.waitFor("message")).content}`) }),
  command({
    name: "word",
    args: word,
    async run(ctx, { word }) {
      await ctx.sql`INSERT INTO words VALUES (${word})`;
      await ctx.reply((await ctx.sql`SELECT word FROM words`).map((row) => row.word).join());
    },
  }),
  command({
    name: "nap",
    async run(ctx) {
      const secret = `${await ctx.once("secret", () => crypto.randomUUID())} ${ctx.random()} ${await count(ctx)}`;
      await ctx.reply(`Asleep with ${secret}`);
      await ctx.sleep("1h");
      await ctx.reply(`Awake with ${secret}`);
    },
  }),
  command({ name: "record", run: (ctx) => tape.start(ctx) }),
  command({ name: "stop", run: (ctx) => tape.stop(ctx) }),
  command({ name: "play", run: async (ctx) => ctx.send({ files: await (await tape.list(ctx))[0].files(ctx.author) }) }),
];

const bot = createBot({
  prefix: "!",
  extensions: [
    extension({
      name: "stored",
      commands,
      tasks: [note, tick],
      recorders: [tape],
      migrations: ["CREATE TABLE words (word TEXT)"],
    }),
    extension({ name: "spare", commands: [command({ name: "spare", run: (ctx) => ctx.reply("Loaded") })] }),
  ],
});

export const Scope = bot.Scope;
export default bot.worker;
