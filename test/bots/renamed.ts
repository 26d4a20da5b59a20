// A bot whose deploys rename an extension and a stored field, and whose controls are matched by async functions.
import { env } from "cloudflare:workers";
import { button, command, component, createBot, extension, field, listen, modal, rows, store } from "edgecog";

const isNew = env.NAME !== undefined;
const score = isNew
  ? store("score", { per: "member", initial: { points: 0 }, upgrade: ({ xp, points = xp }) => ({ points }) })
  : store("score", { per: "member", initial: { xp: 0 } });

const sleeper = listen(
  "MESSAGE_CREATE",
  async (ctx) => {
    await ctx.sql`INSERT INTO notes VALUES (${ctx.message.content})`;
    await ctx.sleep("1h");
    await ctx.send(`${(await ctx.sql`SELECT * FROM notes`).length} note(s)`);
  },
  { where: { words: ["note"] } },
);
const echo = listen("MESSAGE_CREATE", (ctx) => ctx.send("Heard"), { name: "echo", where: false });
const daily = listen("MESSAGE_CREATE", (ctx) => ctx.send("Daily"), {
  name: "daily",
  where: { words: ["daily"] },
  cooldown: { rate: 1, per: "1d" },
});
const quiet = listen("MESSAGE_CREATE", (ctx) => ctx.send("Loud"), { name: "quiet", where: { words: ["quiet"] } });

const notes = extension({
  name: env.NAME ?? "notes",
  formerly: env.FORMERLY?.split(" "),
  enabled: false,
  migrations: ["CREATE TABLE notes (text TEXT)"],
  listeners: [sleeper, echo, daily, quiet],
  onLoad: () => console.log("Loaded"),
  commands: [
    command({ name: "watch", run: (ctx) => echo.watch(ctx, { words: ["echo"] }).then(() => quiet.remove(ctx)) }),
    command({ name: "rows", run: async (ctx) => ctx.reply(`${(await ctx.sql`SELECT * FROM notes`).length}`) }),
  ],
});

const isListed = async (id) => (await fetch(`${env.OUTSIDE}/match`)).ok && id.startsWith("listed");
const answer = (text) => (ctx) => ctx.reply(text);
const form = modal("unused", { title: "Form", fields: { text: field.text({ label: "Text" }) } }, () => {});

const main = extension({
  name: "main",
  components: [
    component(async (id) => id === "broken" && Promise.reject(new Error("No match")), answer("Broken")),
    component(isListed, (ctx) => ctx.reply("Listed").then(() => ctx.sleep("1h").then(() => ctx.send("Still listed")))),
    component((id) => Promise.resolve(id === "promised"), answer("Promised")),
    component((id) => id === "broken" || id === "listed too", answer("Plain")),
    component("exact", answer("Exact")),
    modal(async (id) => id === "unused", answer("Submitted")),
  ],
  commands: [
    command({ name: "on", run: (ctx) => ctx.bot.enable("notes") }),
    command({
      name: "pause",
      async run(ctx) {
        await ctx.bot.disable(notes.name);
        await ctx.sleep("2h");
        await ctx.bot.enable(notes.name);
      },
    }),
    command({ name: "set", run: (ctx) => score.set(ctx, isNew ? { points: 5 } : { xp: 900 }) }),
    command({
      name: "top",
      async run(ctx) {
        const points = async (options) =>
          (await score.entries(ctx, { by: "points", ...options })).map(([, one]) => one.points);
        const pages = [
          await points(),
          await points({ sort: "lowest", limit: 1 }),
          await points({ after: ctx.author.id }),
        ];
        await ctx.reply(JSON.stringify([...pages, await score.rank(ctx, ctx.author, { by: "points" })]));
      },
    }),
    command({ name: "form", slash: true, run: (ctx) => form.show(ctx) }),
    command({
      name: "buttons",
      run: (ctx) =>
        ctx.reply({
          components: rows(
            ...["exact", "listed too", "promised", "broken", "none"].map((id) => button({ id, label: id })),
          ),
        }),
    }),
  ],
});

const bot = createBot({ prefix: "!", extensions: [main, notes] });
export const Scope = bot.Scope;
export default bot.worker;
