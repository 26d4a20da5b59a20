import { env } from "cloudflare:workers";
import { arg, CommandError, command, createBot, extension, listen, loop, store } from "edgecog";

const kinds = ["guild", "channel", "member", "user", "bot"];
const counters = Object.fromEntries(kinds.map((per) => [per, store("count", { per, initial: 0 })]));
const blob = store("blob", { per: "guild", initial: null });
const keyed = store("keyed", { per: "bot", initial: 0 });
const ticks = store("ticks", { per: "bot", initial: 0 });
const kind = { per: arg.string() };
const answer = (name, args, run) =>
  command({ name, args, run: async (ctx, values) => ctx.reply(JSON.stringify(await run(ctx, values))) });
const failure = (promise) =>
  promise.then(
    () => "accepted",
    (error) => [error.code, error.message],
  );

const BAD_VALUES = { large: "é".repeat(70_000), date: { at: [new Date(0)] }, nan: Number.NaN, map: new Map() };

const commands = [
  command({ name: "ping", aliases: ["p"], run: (ctx) => ctx.reply("Pong") }),
  command({ name: "echo", args: { text: arg.string().rest() }, run: (ctx, { text }) => ctx.send(text) }),
  command({
    name: "greet",
    args: { text: arg.string().rest() },
    run: (ctx, { text }) => ctx.reply(`${ctx.author} ${text}`),
  }),
  command({
    name: "raw",
    args: { content: arg.string().rest() },
    run: (ctx, body) => ctx.api.channels.createMessage(ctx.channel.id, body),
  }),
  command({
    name: "loud",
    run: (ctx) => ctx.send({ content: "@everyone", allowed_mentions: { parse: ["everyone"] } }),
  }),
  command({ name: "code", run: (ctx) => ctx.reply(`\`\`\`js\n${"let answer = 42;\n".repeat(200)}\`\`\``) }),
  command({
    name: "embeds",
    run: (ctx) => ctx.reply({ embeds: ["a", "b", "c"].map((x) => ({ description: x.repeat(2500) })) }),
  }),
  command({ name: "throw", run: (ctx) => Promise.reject(new Error(`secret plan ${ctx.env.DISCORD_TOKEN}`)) }),
  command({ name: "refuse", run: () => Promise.reject(new CommandError("Not today.")) }),
  command({ name: "setprefix", args: { to: arg.string().optional(null) }, run: (ctx, { to }) => ctx.setPrefixes(to) }),
  command({ name: "presence", run: (ctx) => ctx.setPresence({ status: "idle", activity: "napping" }) }),
  command({
    name: "rename",
    args: { name: arg.string() },
    run: async (ctx, body) => ctx.reply((await ctx.channel.edit(body)).name),
  }),
  answer(
    "types",
    { a: arg.integer({ min: 1, max: 9 }), b: arg.number().optional(), c: arg.boolean().default(true) },
    (_, values) => values,
  ),
  answer("env", {}, (ctx) => ctx.env.GREETING),
  answer("here", {}, async (ctx) => [(await ctx.guild.fetch()).name, (await ctx.channel.fetch()).name]),
  answer("bump", kind, (ctx, { per }) => counters[per].update(ctx, (n) => n + 1)),
  answer("count", { ...kind, id: arg.string().optional() }, (ctx, { per, id }) => counters[per].get(ctx, id)),
  answer("forget", kind, async (ctx, { per }) => (await counters[per].delete(ctx)) ?? counters[per].get(ctx)),
  answer("swarm", kind, async (ctx, { per }) => {
    await Promise.all(Array.from({ length: 200 }, () => counters[per].update(ctx, (n) => n + 1)));
    return counters[per].get(ctx);
  }),
  answer("keyed", {}, async (ctx) => {
    for (const [key, value] of [
      ["b", 9],
      ["a'; --", 10],
      ["c", 2],
    ])
      await keyed.set(ctx, value, key);
    return [await keyed.entries(ctx, { sort: "highest", limit: 2 }), await keyed.entries(ctx, { after: "b" })];
  }),
  answer("bad", { name: arg.string() }, async (ctx, { name }) => {
    await blob.set(ctx, "kept");
    return [await failure(blob.update(ctx, () => BAD_VALUES[name])), await blob.get(ctx)];
  }),
  answer("note", { text: arg.string().rest() }, async (ctx, { text }) => {
    await ctx.sql`INSERT INTO notes (text, data) VALUES (${text}, ${new Uint8Array([0, 255])})`;
    return (await ctx.sql`SELECT * FROM notes`).map((row) => ({ ...row, data: [...new Uint8Array(row.data)] }));
  }),
  answer("unbound", {}, (ctx) => failure(ctx.sql("SELECT 1"))),
  answer("ticks", {}, (ctx) => ticks.get(ctx)),
];

const MIGRATIONS = {
  first: ["CREATE TABLE notes (text TEXT, data BLOB)"],
  added: ["CREATE TABLE notes (text TEXT,\n data BLOB)", "ALTER TABLE notes ADD COLUMN stars INTEGER DEFAULT 5"],
  edited: ["CREATE TABLE notes (words TEXT)"],
  broken: ["CREATE TABLE notes (text TEXT, data BLOB)", "DELETE FROM notes; NONSENSE"],
};

const LISTENERS = {
  none: [],
  members: [
    listen("GUILD_MEMBER_ADD", () => Promise.reject(new Error("the first listener fails"))),
    listen("GUILD_MEMBER_ADD", async (ctx, { user }) =>
      ctx.send((await ctx.guild.channels())[0], `Welcome, ${user.username}`),
    ),
    listen("GUILD_CREATE", (ctx, guild) => ctx.send(guild.channels[0].id, `Joined ${guild.name}`)),
  ],
  messages: [listen("MESSAGE_CREATE", (ctx, { content }) => ctx.reply(`Heard ${content}`))],
};

const PREFIXES = {
  one: "!",
  list: ["?", "??", "hey bot "],
  none: [],
  slow: ({ content }) => new Promise((resolve) => content !== "hang" && setTimeout(resolve, 60, "!")),
  function: async ({ author }) => `${author.username}!`,
};

const bot = createBot({
  prefix: PREFIXES[env.PREFIX ?? "one"],
  presence: { activity: "starting" },
  extensions: [
    extension({
      name: "basics",
      commands,
      listeners: LISTENERS[env.LISTENERS ?? "none"],
      migrations: MIGRATIONS[env.MIGRATIONS ?? "first"],
      tasks: [loop({ name: "tick", every: env.EVERY ?? "1h", run: (ctx) => ticks.update(ctx, (n) => n + 1) })],
    }),
  ],
});

export const Scope = bot.Scope;
export default bot.worker;
