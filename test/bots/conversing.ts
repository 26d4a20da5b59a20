// Streams, and listeners that are addressed. With QUIET, the bot has only the listener that hears mentions and DMs.
import { env } from "cloudflare:workers";
import { arg, button, CommandError, command, component, createBot, extension, listen, rows, store } from "edgecog";
import { timezone } from "edgecog/time";

const pause = (ms) => new Promise((done) => setTimeout(done, ms));
const tries = async (ctx) => Number(await (await fetch(`${ctx.env.OUTSIDE}/tries`)).text());
const paragraph = (word) => `${`${word} `.repeat(1500 / (word.length + 1)).trim()}\n\n`;
const finished = store("finished", { per: "guild", initial: 0 });
const tally = store("tally", { per: "guild", initial: 0 });

const SOURCES = {
  async *slow() {
    await pause(20_000);
    for (let count = 1; count <= 100; count++) yield await pause(100).then(() => `${count} `);
  },
  async *long(ctx) {
    yield `${ctx.author.mention} @everyone ||`;
    await pause(1500);
    yield "secret";
    await pause(1500);
    yield "||\n```js\n";
    for (let line = 0; line < 300; line++) yield await pause(20).then(() => `console.log(${line});\n`);
    yield "```\nDone.";
  },
  /** Each try is shorter than the one before. */
  async *shrinking(ctx) {
    const number = await tries(ctx);
    for (let part = number; part <= 3; part++) yield await pause(1500).then(() => paragraph(`try${number}`));
    await pause(1500);
    yield "End.";
  },
  async *marathon() {
    for (let count = 0; count < 150; count++) yield await pause(1100).then(() => ".");
  },
  async *failing() {
    yield "So **far";
    await pause(1500);
    throw new RangeError("The model is overloaded.");
  },
  async *stalling() {
    yield "So far";
    await new Promise(() => {});
  },
  async *endless() {
    for (;;) yield await pause(60_000).then(() => "And ");
  },
  async *flooding() {
    for (;;) yield paragraph("flood");
  },
  async *silent() {
    yield " \n";
  },
  async *objects() {
    yield { text: "Hi" };
  },
  refusing: () => Promise.reject(new CommandError("Not today.")),
  async *watchful(ctx, signal) {
    signal.addEventListener("abort", () => console.log("Aborted"));
    yield* SOURCES.marathon(ctx);
  },
  /** Like a model with tools, it makes one write in each try alike, and others that differ. */
  async *tools(ctx) {
    const number = await tries(ctx);
    await tally.update(ctx, (sum) => sum + 100);
    await tally.update(ctx, (sum) => sum + number);
    if (number === 1) await finished.set(ctx, 50);
    else await ctx.send("Only later");
    yield `Try ${number}: `;
    await pause(1500);
    yield `${await tally.get(ctx)}`;
    await pause(1500);
    yield ".";
  },
  async *parts() {
    yield* [{ type: "start" }, { type: "reasoning-delta", text: "Hm" }, { type: "text-delta", text: "So far" }];
    yield { type: "error", error: { message: "overloaded" } };
  },
  json: () => Response.json({ choices: [{ message: { content: "Hi" } }] }),
  cut: () => new Response('data: {"response":"So far"}\n\ndata: {"error":"overloaded"}\n\n'),
  async *short() {
    yield "Short";
  },
};

async function run(ctx, { source }) {
  const text = await ctx.stream((signal) => SOURCES[source](ctx, signal));
  await finished.update(ctx, (count) => count + 1);
  await ctx.sleep("2s");
  console.log(`Whole: ${text}`);
}

const commands = [
  command({ name: "stream", slash: true, args: { source: arg.string() }, run }),
  command({ name: "private", slash: { ephemeral: true }, args: { source: arg.string() }, run }),
  command({ name: "eager", run: (ctx) => ctx.stream(SOURCES.short()) }),
  command({ name: "button", run: (ctx) => ctx.reply({ components: rows(button({ id: "go", label: "Go" })) }) }),
  command({ name: "zone", slash: true, args: { zone: timezone() }, run: (ctx, { zone }) => ctx.reply(zone) }),
  command({ name: "help", run: (ctx) => ctx.reply("Help") }),
  command({ name: "narrow", run: (ctx) => chat.watch(ctx, [{ words: ["psst"], notice: false }, { notice: true }]) }),
];

async function converse(ctx) {
  const { content, isNotice } = ctx.message;
  if (content.includes("quota")) throw new CommandError("No more today.");
  if (content.includes("bug")) throw new TypeError("A bug");
  if (content.includes("stream")) return ctx.stream(() => SOURCES.marathon());
  const may = async (permissions) => (await permissions).has("BanMembers");
  if (content.includes("may"))
    return ctx.reply(String([await may(ctx.permissions()), await may(ctx.botPermissions())]));
  return ctx.send(isNotice ? "A notice" : `Heard ${content.replace(/<@\S+ /, "")}`);
}

const chat = listen("MESSAGE_CREATE", converse, { name: "chat", where: [{ mentions: ["me"] }, { dm: true }] });

const others = [
  listen("MESSAGE_CREATE", (ctx) => ctx.missing(), {
    where: { words: ["handled"], dm: false },
    onError(ctx, error) {
      if (ctx.message.content.includes("again")) throw new CommandError(`Rethrown ${error.name}`);
      return ctx.send(`Handled ${error.name}`);
    },
  }),
  listen("MESSAGE_CREATE", () => Promise.reject(new CommandError("An echo")), {
    bots: true,
    where: { words: ["echo"] },
  }),
  listen("MESSAGE_REACTION_ADD", async (ctx) => {
    if (ctx.emoji.name === "❌") throw new CommandError("Not that one.");
    await ctx.send(`Reacted ${(await ctx.permissions()).has("BanMembers")}`);
  }),
];

const bot = createBot({
  ...(!env.QUIET && { prefix: "!" }),
  mentionPrefix: false,
  extensions: [
    extension({
      name: "conversing",
      commands,
      components: [component("go", (ctx) => run(ctx, { source: "long" }))],
      listeners: env.QUIET ? [chat] : [chat, ...others],
    }),
  ],
});

export const Scope = bot.Scope;
export default bot.worker;
