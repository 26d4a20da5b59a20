// The handlers that a newcomer would write, for meeting a raid, a flood or a backlog. Each listener ships switched off.
import { arg, button, command, component, createBot, extension, job, listen, rows, store } from "edgecog";

const channelNamed = async (ctx, name) => (await ctx.guild.channels()).find((channel) => channel.name === name);
const heard = store("heard", { per: "guild", initial: 0 });
const total = store("total", { per: "bot", initial: 0 });
const count = (ctx) => heard.update(ctx, (n) => n + 1);
const ring = job("ring", (ctx) => ctx.send("Ring"));
const expel = job("expel", (ctx) => ctx.member.kick());

const announce = job("announce", async (ctx) => {
  console.log("A pass has begun.");
  for (let line = 0; line < 150; line++) await ctx.send(`Line ${line}`);
});
const about = component("about", (ctx) => ctx.reply("About"));

const LISTENERS = {
  welcome: listen("GUILD_MEMBER_ADD", async (ctx, { user }) => {
    await (await channelNamed(ctx, "general")).send(`Welcome ${user.username}`);
  }),
  farewell: listen("GUILD_MEMBER_REMOVE", async (ctx, { user }) => {
    await (await channelNamed(ctx, "off-topic")).send(`Farewell ${user.username}`);
  }),
  branches: listen("GUILD_MEMBER_REMOVE", async (ctx) => {
    const [general, other] = [await channelNamed(ctx, "general"), await channelNamed(ctx, "off-topic")];
    void general.send("Left");
    await ctx.sleep("3s");
    await other.send("Woke");
  }),
  verify: listen("GUILD_MEMBER_ADD", async (ctx) => {
    const channel = await channelNamed(ctx, "general");
    if (!(await ctx.waitFor("message", { channel, timeout: "10m" }))) await ctx.member.kick();
  }),
  nap: listen("GUILD_MEMBER_ADD", (ctx) => ctx.sleep("10m").then(() => count(ctx))),
  schedule: listen("GUILD_MEMBER_ADD", async (ctx, { user }) => {
    const { id } = await expel.schedule(ctx, "10m", undefined, { key: user.id });
    await ctx.sleep("5m");
    await expel.cancel(ctx, id);
  }),
  lock: listen("GUILD_MEMBER_ADD", (ctx) => ctx.lock("door", () => ctx.sleep(10).then(() => count(ctx)))),
  lookup: listen("GUILD_MEMBER_ADD", async (ctx) => {
    await ctx.once("lookup", async () => (await fetch(`${ctx.env.OUTSIDE}/lookup`)).text());
    await count(ctx);
  }),
  vet: listen("GUILD_MEMBER_ADD", async (ctx, { user }) => {
    await ctx.once("vet", async () => (await fetch(`${ctx.env.OUTSIDE}/vet/${user.username.slice(0, 6)}`)).text());
    await (await channelNamed(ctx, "general")).send(`Welcome ${user.username}`);
  }),
  stars: listen("MESSAGE_REACTION_ADD", async (ctx, { user_id }) => {
    await ctx.once("look", async () => (await fetch(`${ctx.env.OUTSIDE}/lookup`)).text());
    await ctx.send(`Star ${user_id}`);
  }),
  react: listen("MESSAGE_CREATE", (ctx) => ctx.message.react("👀"), { where: { words: ["flood"] } }),
  count: listen("MESSAGE_CREATE", count, { where: { words: ["flood"] } }),
  total: listen("MESSAGE_CREATE", (ctx) => total.update(ctx, (n) => n + 1), { where: { words: ["flood"] } }),
  earn: listen("MESSAGE_CREATE", count, { where: { words: ["flood"] }, cooldown: { per: "1h", bucket: "user" } }),
};

const HANDLERS = {
  ping: (ctx) => ctx.reply("Pong"),
  async spin(ctx) {
    for (;;) await total.set(ctx, "x".repeat(200_000)).catch(() => {});
  },
  heard: async (ctx) => ctx.reply(`${await heard.get(ctx)}`),
  total: async (ctx) => ctx.reply(`${await total.get(ctx)}`),
  nap: (ctx) => ctx.sleep("3s").then(() => ctx.reply("Awake")),
  announce: (ctx) => announce.schedule(ctx, 0),
  ring: (ctx) => ring.schedule(ctx, "3s"),
  name: async (ctx) => {
    await ctx.reply("Name?");
    await ctx.reply(`Hello ${(await ctx.waitFor("message")).content}`);
  },
  lockdown: async (ctx) => ctx.reply((await ctx.confirm("Lock down?")) ? "Locked" : "Left open"),
  slow: (ctx) =>
    ctx.once("slow", async () => (await fetch(`${ctx.env.OUTSIDE}/slow`)).text()).then(() => ctx.reply("Done")),
  async quiz(ctx) {
    await ctx.reply("Six times seven?");
    for (;;) {
      const guess = await ctx.waitFor("message", { from: "anyone", timeout: "1m" });
      if (!guess) return ctx.send("Nobody knew");
      if (guess.content === "42") return guess.reply("Right");
      await guess.reply(`Not ${guess.content}`);
    }
  },
  countdown: (ctx) => ctx.sleep(400).then(() => HANDLERS.quiz(ctx)),
  async vote(ctx) {
    const message = await ctx.reply({ content: "Pizza?", components: rows(button({ id: "vote", label: "Vote" })) });
    let votes = 0;
    for (;;) {
      const click = await ctx.waitFor("component", { message, from: "anyone", timeout: "1m" });
      if (!click) return ctx.send(`${votes} votes`);
      await click.reply({ content: `Vote ${++votes}`, ephemeral: true });
    }
  },
  async raffle(ctx) {
    const message = await ctx.reply("React to enter");
    let entries = 0;
    while (await ctx.waitFor("reaction", { message, from: "anyone", timeout: "1m" })) {
      await ctx.send(`Entry ${++entries}`);
      await ctx.sleep("2s");
    }
  },
  brief: (ctx) => ctx.waitFor("message", { timeout: 200 }).then(() => ctx.reply("Too slow")),
  async race(ctx) {
    await Promise.race([ctx.sleep(10), ctx.sleep("3s")]);
    await ctx.reply("Name?");
    await ctx.reply(`Hello ${(await ctx.waitFor("message", { timeout: "1m" }))?.content}`);
  },
  async download(ctx) {
    const components = rows(button({ id: "cancel", label: "Cancel" }), button({ id: "about", label: "About" }));
    await ctx.reply({ content: "Downloading", components });
    await ctx.waitFor("component");
    await ctx.sleep("5m");
  },
  async prize(ctx) {
    await ctx.reply({ content: "First wins", components: rows(button({ id: "grab", label: "Grab" })) });
    const click = await ctx.waitFor("component", { from: "anyone" });
    await click.reply("You win");
  },
};

const duel = command({
  name: "duel",
  args: { rival: arg.member() },
  async run(ctx, { rival }) {
    const message = await ctx.reply({ content: "Go", components: rows(button({ id: "move", label: "Move" })) });
    for (const player of [ctx.author, rival, ctx.author]) {
      const click = await ctx.waitFor("component", { message, from: player });
      await click.reply(`${click.author.username} moved`);
    }
  },
});
const on = command({ name: "on", args: { name: arg.string() }, run: (ctx, { name }) => ctx.bot.enable(name) });
const commands = Object.entries(HANDLERS).map(([name, run]) => command({ name, slash: true, run }));

const bot = createBot({
  prefix: "!",
  extensions: [
    extension({
      name: "crowds",
      commands: [...commands, duel, on],
      tasks: [ring, expel, announce],
      components: [about],
    }),
    ...Object.entries(LISTENERS).map(([name, listener]) => extension({ name, enabled: false, listeners: [listener] })),
  ],
});

export class Scope extends bot.Scope {
  /** The test's service can hold up a batch, so that a backlog gathers behind it. */
  async deliver(botId, events) {
    const [{ data, again }] = events;
    const isHeld = !again && data.content?.endsWith("hold the delivery");
    if (isHeld && !(await fetch("http://deliver.example")).ok) throw new Error("The batch is lost.");
    return super.deliver(botId, events);
  }

  /** The test's service decides how long a user's scope takes over a cooldown, and whether it fails. */
  async chargeListener(...args) {
    const { ok } = await fetch(`http://reach.example/${this.ctx.id.name}`);
    if (!ok) throw new Error("The scope is out of reach.");
    return super.chargeListener(...args);
  }
}

// With LOSSY set, the first of each of these calls of the bot scope is lost.
for (const name of ["noteBacklog", "noteFailures"]) {
  Scope.prototype[name] = async function (...args) {
    if (this.env.LOSSY && !this[`lost ${name}`]) {
      this[`lost ${name}`] = true;
      throw new Error("The bot scope is out of reach.");
    }
    return bot.Scope.prototype[name].apply(this, args);
  };
}
export default bot.worker;
