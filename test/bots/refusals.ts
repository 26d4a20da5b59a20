import { ComponentType, MessageFlags } from "discord-api-types/v10";
import { arg, command, createBot, event, extension, job, paginate, store } from "edgecog";
import { createClient } from "edgecog/http";
import { i18n, setLanguage } from "edgecog/i18n";
import { recorder } from "edgecog/voice";
import feeds from "../../worker/extensions/feeds/index.ts";
import github from "../../worker/extensions/github/index.ts";
import reminders from "../../worker/extensions/reminders.ts";

const range = (count) => Array.from({ length: count }, (_, n) => n);
/** Text that is so many bytes as JSON. */
const sized = (bytes) => "x".repeat(bytes - 2);
const idOf = (n) => String(10n ** 17n + BigInt(n));

const values = store("values", { per: "bot", initial: null });
const scores = store("scores", { per: "member", initial: 0 });
const chore = job("chore", () => {});
const news = event("news");
const tape = recorder("tape");

/** Each takes `n` of something that has a limit. */
const attempts = {
  value: (ctx, n) => values.set(ctx, sized(n)),
  key: (ctx, n) => values.set(ctx, 1, "é".repeat(128) + "x".repeat(n - 256)),
  page: (ctx, n) => scores.entries(ctx, { limit: n }),
  many: (ctx, n) =>
    values.setMany(
      ctx,
      range(n).map((key) => [String(key), 1]),
    ),
  manyLarge: (ctx, n) =>
    values.setMany(
      ctx,
      range(n).map((key) => [String(key), sized(128_000)]),
    ),
  entries: (ctx) => scores.entries(ctx),
  sql(ctx, n) {
    const strings = ["SELECT 0 IN (", ...Array(n - 1).fill(","), ")"];
    return ctx.sql(Object.assign(strings, { raw: strings }), ...range(n));
  },
  nested: (ctx, n) => ctx.once("all", () => Promise.all(range(n).map(() => scores.get(ctx)))),
  async results(ctx, n) {
    for (const _ of range(n)) await ctx.once("large", () => sized(1_000_000));
  },
  write: (ctx, n) => ctx.sql`INSERT INTO notes VALUES (${n}) RETURNING hex(zeroblob(size / 2)) AS text`,
  waits: (ctx, n) => Promise.all(range(n).map(() => ctx.waitFor("message", { from: idOf(0), timeout: "1h" }))),
  jobData: (ctx, n) => chore.schedule(ctx, "1h", sized(n)),
  jobKey: (ctx, n) => chore.schedule(ctx, "1h", null, { key: "x".repeat(n) }),
  jobs: (ctx, n) => chore.list(ctx, { limit: n }),
  event: (ctx, n) => news.emit(ctx, sized(n)),
  send: (ctx, n) => ctx.send("x".repeat(1950 * n)),
  prefixes: (ctx, n) => ctx.setPrefixes(range(n).map((length) => "!".repeat(length + 1))),
  groups: (ctx, n) =>
    paginate(ctx, { groups: range(n).map((label) => ({ label: `${label}`, pages: "a" })) }, { timeout: 0 }),
  onDemand: (ctx, n) => paginate(ctx, { count: 1, page: () => "x".repeat(n) }),
  language: (ctx, n) => setLanguage(ctx, "channel", "es", idOf(n)),
  binary: (ctx, n) => createClient().get(`https://bytes.example/${n}`, { ctx }),
  timeout: (ctx, n) => ctx.member.timeout(n),
  recordings: (ctx, n) => tape.list(ctx, { limit: n }),
  record: (ctx, n) => tape.start(ctx, { maxBytes: n }),
};

const n = { n: arg.integer() };
const commands = [
  command({
    name: "try",
    args: { what: arg.string(), ...n },
    // The outcome is logged, since a run at its limit of steps cannot reply.
    run: (ctx, { what, n }) =>
      attempts[what](ctx, n).then(
        () => console.log(JSON.stringify({ event: "tried", outcome: "ok" })),
        ({ code, message }) => console.log(JSON.stringify({ event: "tried", outcome: `${code}: ${message}` })),
      ),
  }),
  command({ name: "notes", run: async (ctx) => ctx.reply(JSON.stringify(await ctx.sql`SELECT size FROM notes`)) }),
  command({ name: "ping", run: (ctx) => ctx.send("Pong") }),
  command({ name: "record", run: async (ctx) => ctx.reply((await tape.start(ctx)).id) }),
  command({
    name: "gaps",
    async run(ctx) {
      const { gaps } = await tape.current(ctx);
      await ctx.reply(JSON.stringify([gaps.length, gaps.at(-1)]));
    },
  }),
  command({ name: "queue", maxConcurrency: { limit: 1, bucket: "guild", wait: true }, run: (ctx) => ctx.sleep("1h") }),
  command({
    name: "summon",
    slash: true,
    run(ctx) {
      const users = range(120).map(idOf);
      return ctx.reply({ content: users.map((id) => `<@${id}>`).join(" "), allowed_mentions: { users } });
    },
  }),
  command({
    name: "pings",
    args: n,
    run(ctx, { n }) {
      const users = range(n).map((id) => ctx.adopt("user", { id: idOf(id), username: "u" }));
      return ctx.send({
        flags: MessageFlags.IsComponentsV2,
        components: [{ type: ComponentType.TextDisplay, content: users.map(({ mention }) => mention).join("") }],
      });
    },
  }),
  command({
    name: "lines",
    args: n,
    async run(ctx, { n }) {
      await setLanguage(ctx, "guild", "es");
      await ctx.send(
        range(n)
          .map((line) => `line ${line.toString(26).replace(/\d/g, (digit) => "qrstuvwxyz"[digit])}`)
          .join("\n"),
      );
    },
  }),
  command({
    name: "choose",
    slash: true,
    args: { text: arg.string().autocomplete(() => ["x".repeat(101), "x".repeat(100)]) },
    run() {},
  }),
  command({
    name: "follow",
    slash: { installs: ["guild", "user"] },
    args: n,
    run: (ctx, { n }) => ctx.reply("x".repeat(1900 * (1 + n))),
  }),
];

const bot = createBot({
  prefix: "!",
  i18n: i18n({ timeout: "20s", translator: () => async (texts) => texts.map((text) => text.toUpperCase()) }),
  extensions: [
    extension({
      name: "refusals",
      commands,
      tasks: [chore],
      recorders: [tape],
      migrations: ["CREATE TABLE notes (size)"],
    }),
    feeds,
    github,
    reminders,
  ],
});
export const Scope = bot.Scope;
export default bot.worker;
