// Long work as a newcomer writes it: plain loops, and ctx.each.
import { env } from "cloudflare:workers";
import { arg, command, createBot, extension, job, store } from "edgecog";

const isNew = env.VERSION === "new";
const count = store("count", { per: "guild", initial: 0 });
const taken = store("taken", { per: "member", initial: 0 });
const upTo = (length) => Array.from({ length }, (_, n) => n);
const summary = ({ done, failed, errors }) =>
  `${done} done, ${failed} failed${errors.length > 0 ? `: ${errors.map(String)}` : ""}`;

class Odd extends Error {}

const nightly = job("nightly", async (ctx) =>
  ctx.send(summary(await ctx.each(upTo(30), (n) => ctx.send(`Night ${n}`)))),
);

const withRole = (name, run) => command({ name, args: { role: arg.role() }, run });
const withSize = (name, run) => command({ name, slash: true, args: { size: arg.integer() }, run });

const commands = [
  command({ name: "ping", run: (ctx) => ctx.reply("Pong") }),
  command({ name: "count", run: async (ctx) => ctx.reply(`${await count.get(ctx)}`) }),
  command({ name: "night", run: (ctx) => nightly.schedule(ctx, "1h") }),
  withRole("plain", async (ctx, { role }) => {
    let given = 0;
    for await (const member of ctx.guild.members()) given += await member.addRole(role).then(() => 1);
    await ctx.reply(`Gave ${given}`);
  }),
  withRole("everyone", async (ctx, { role }) => {
    const status = await ctx.reply("Starting");
    const give = (member) => member.addRole(role).then(() => taken.update(ctx, (n) => n + 1, member));
    const result = await ctx.each(ctx.guild.members(), give, { onProgress: ({ done }) => status.edit(`${done} done`) });
    await ctx.reply(summary(result));
  }),
  withRole("give", (ctx, { role }) => ctx.member.addRole(role).then(() => ctx.reply("Given"))),
  command({
    name: "game",
    async run(ctx) {
      console.log("Game from the top");
      for (;;) {
        const message = await ctx.waitFor("message", { from: "anyone", timeout: "1h" });
        if (!message) return ctx.reply("Over");
        const expected = await count.update(ctx, (n) => n + 1);
        await message.react(message.content === String(expected) ? "✅" : "❌");
      }
    },
  }),
  withSize("add", async (ctx, { size }) => {
    const result = await ctx.each(upTo(size), () => count.update(ctx, (n) => n + 1));
    await ctx.sleep("1h");
    await ctx.reply(summary(result));
  }),
  withSize("say", async (ctx, { size }) => {
    const items = env.ITEMS ? JSON.parse(env.ITEMS) : upTo(size);
    const result = await ctx.each(items, async (n) => {
      const code = crypto.randomUUID();
      const sent = await ctx.reply(`${isNew ? "Item" : "Line"} ${n} ${code}`);
      await ctx.sleep("10s");
      if (!sent.content.endsWith(code)) throw new Error("The draw has changed.");
    });
    await ctx.sleep("10s");
    console.log(summary(result));
  }),
  withSize("odds", async (ctx, { size }) => {
    const result = await ctx.each(
      new Set(upTo(size)),
      (n) => (n % 2 ? Promise.reject(new Odd(`${n}`)) : ctx.sleep("1m")),
      {
        onProgress: () => Promise.reject(new Error("No progress")),
      },
    );
    await ctx.sleep("1h");
    await ctx.reply(`${summary(result)} ${result.errors[0] instanceof Odd}`);
  }),
  command({
    name: "nested",
    async run(ctx) {
      const table = (name) =>
        ctx.each([1, 2], (row) =>
          ctx.each("ab".split(""), (cell) => ctx.sleep("1m").then(() => ctx.send(`${name}${row}${cell}`))),
        );
      await Promise.all([table("x"), table("y")]);
      await ctx.reply("Both");
    },
  }),
  command({
    name: "quiz",
    async run(ctx) {
      const rules = await ctx.reply("Rules");
      await ctx.each(["One?", "Two?"], async (question) => {
        await ctx.send(question);
        const answer = await Promise.race([ctx.waitFor("message"), ctx.sleep("4m")]);
        void ctx.sleep("5s").then(() => ctx.send(`You said ${answer?.content}`));
      });
      await ctx.send(`${(await ctx.waitFor("reaction")).raw.message_id === rules.id}`);
    },
  }),
  command({
    name: "late",
    async run(ctx) {
      await ctx.each([1], () => void setTimeout(() => ctx.send("Never"), 200));
      await ctx.sleep(900);
    },
  }),
  command({
    name: "history",
    args: { options: arg.string().rest() },
    async run(ctx, { options }) {
      const { since, ...rest } = JSON.parse(options);
      const contents = [];
      for await (const message of ctx.channel.history({ ...rest, ...(since && { after: new Date(since) }) }))
        contents.push(message.content);
      console.log(JSON.stringify(contents));
    },
  }),
  command({
    name: "sweep",
    run: async (ctx) => ctx.send(summary(await ctx.each(ctx.channel.history(), (message) => message.delete()))),
  }),
  command({
    name: "twice",
    async run(ctx) {
      if (isNew) await ctx.each([1, 2], (n) => ctx.send(`Told ${n}`));
      await ctx.each([1, 2], () => count.update(ctx, (n) => n + 1));
      await ctx.sleep("1h");
    },
  }),
  command({ name: "stream", run: (ctx) => ctx.each((async function* () {})(), () => {}) }),
  command({ name: "inside", run: (ctx) => ctx.once("all", () => ctx.each([1], () => {})) }),
];

const bot = createBot({ prefix: "!", extensions: [extension({ name: "long", commands, tasks: [nightly] })] });
export const Scope = bot.Scope;
export default bot.worker;
