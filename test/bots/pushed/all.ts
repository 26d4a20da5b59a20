// Each thing that a pushed extension can do, written the obvious way.
import {
  arg,
  button,
  CommandError,
  command,
  component,
  event,
  extension,
  field,
  hasPermissions,
  isOwner,
  job,
  listen,
  loop,
  modal,
  paginate,
  rows,
  store,
  userCommand,
} from "edgecog";

const count = store("all.count", { per: "guild", initial: 0 });
const total = store("all.total", { per: "bot", initial: 0 });
const wallet = store("all.wallet", { per: "user", initial: 10 });
const scores = store("all.scores", { per: "member", initial: 0 });
const rang = event("all.rang");

class Shout {
  constructor(text) {
    this.text = text.toUpperCase();
  }
}
class Flaky extends Error {}

const later = job("all.later", (ctx, text) => ctx.send(`Later: ${text}`));
const tick = loop({
  name: "all.tick",
  per: "guild",
  every: "10m",
  count: 2,
  retryOn: [Flaky],
  async run(ctx, { iteration }) {
    if ((await (await fetch("https://api.example/flaky")).text()) === "1") throw new Flaky();
    const [channel] = await ctx.guild.channels();
    await ctx.send(channel, `Tick ${iteration}`);
  },
});
const vote = component("all:vote:{n:int}", (ctx, { n }) => ctx.update(`Voted ${n}`), { checks: [isOwner] });
const form = { title: "Name", fields: { name: field.text({ label: "Name" }) } };
const named = modal("all:named", form, (ctx) => ctx.reply(`Modal ${ctx.fields.name}`));
const swear = listen("MESSAGE_CREATE", (ctx) => ctx.stopCommand().then(() => ctx.message.delete()), {
  name: "swear",
  first: true,
  where: false,
});

const ranks = store("all.ranks", { per: "member", initial: { xp: 0 }, upgrade: ({ old, xp = old }) => ({ xp }) });

const handlers = {
  async walk(ctx) {
    const code = crypto.getRandomValues(new Uint8Array(4)).join();
    const status = await ctx.reply(code);
    const visit = async (n) => {
      await ctx.send(`Item ${n}`);
      await Promise.race([ctx.sleep("1m"), ctx.sleep("1d").then(() => ctx.send("Lost"))]);
      if (n === 2) throw new Error("Two");
    };
    const { done, errors } = await ctx.lock("walk", () => ctx.each([1, 2, 3], visit), { bucket: "user" });
    void ctx.sleep("1m").then(() => ctx.send(`${done} ${errors} ${status.content === code}`));
  },
  async ranks(ctx) {
    await ranks.setMany(ctx, [
      ["1", { xp: 5 }],
      [ctx.author, { old: 900 }],
    ]);
    const top = await ranks.entries(ctx, { by: "xp" });
    await ctx.reply(`${top.map(([, { xp }]) => xp)} ${await ranks.rank(ctx, "1", { by: "xp" })}`);
  },
  async bump(ctx) {
    const now = await count.get(ctx);
    await count.set(ctx, now + 1);
    await total.update(ctx, (n) => n + 1);
  },
  counts: async (ctx) => ctx.reply(`${await count.get(ctx)} ${await total.get(ctx)}`),
  async spend(ctx) {
    let taken = 0;
    await wallet.update(ctx, (coins) => {
      if (coins === 0) throw new CommandError("You are broke.");
      taken = coins;
      return 0;
    });
    const ticket = `${Math.random()} ${crypto.randomUUID()} ${Date.now()}`;
    await ctx.reply(`Took ${taken}: ${ticket}`);
    await ctx.sleep("1h");
    await ctx.reply(`Took ${taken}: ${ticket}`);
  },
  async top(ctx) {
    await scores.setMany(ctx, [
      ["1", 5],
      [ctx.author, 3],
    ]);
    await ctx.reply(`${await scores.rank(ctx)} of ${(await scores.entries(ctx)).length}`);
  },
  number: (ctx) =>
    ctx.lock("numbers", async () => {
      const next = (await count.get(ctx)) + 1;
      await ctx.reply(`Number ${next}`);
      await count.set(ctx, next);
    }),
  async receipt(ctx) {
    const receipt = await ctx.once("receipt", async () => (await fetch("https://api.example/receipt")).text());
    await ctx.sleep("1h");
    await ctx.reply({ content: `Receipt ${receipt}`, files: [{ name: "a.txt", data: async () => "lazy" }] });
  },
  async guess(ctx) {
    await ctx.reply("Number?");
    const answer = await ctx.waitFor("message", { filter: ({ content }) => /^\d+$/.test(content), timeout: "1m" });
    await ctx.reply(`Got ${answer?.content}`);
  },
  async race(ctx) {
    const slow = fetch("https://api.example/race").then((response) => response.text());
    await ctx.reply(`Won by ${await Promise.race([slow, ctx.sleep("1h").then(() => "sleep")])}`);
  },
  sure: async (ctx) => ctx.reply(String(await ctx.confirm("Sure?"))),
  pages: (ctx) => paginate(ctx, ["one", "two"]),
  async who(ctx) {
    const values = await ctx.ask(form);
    await ctx.reply(`Asked ${values?.name}`);
  },
  open: (ctx) => named.show(ctx),
  poll: (ctx) => ctx.reply({ content: "Poll", components: rows(button({ id: vote.id({ n: 2 }), label: "Vote" })) }),
  async plan(ctx) {
    await later.cancel(ctx, await later.schedule(ctx, "1h", "never"));
    await later.schedule(ctx, "2h", "tea");
    await ctx.reply(`${(await later.list(ctx)).length} planned`);
  },
  start: (ctx) => tick.start(ctx),
  ring: (ctx) => rang.emit(ctx, { times: 2 }),
  watch: (ctx) => swear.watch(ctx, { words: ["turnip"] }),
  async missing(ctx) {
    const failure = await ctx.api.channels.getMessage(ctx.channel.id, "1").catch((error) => error);
    await ctx.reply(`${failure.status} ${failure.code}`);
  },
  async redo(ctx) {
    await (await ctx.reply({ content: "Draft", ephemeral: true })).edit("Final");
  },
  assist: (ctx) => ctx.sendHelp("ping"),
};

const greet = command({
  name: "greet",
  description: "Greet someone.",
  slash: true,
  args: {
    who: arg.member(),
    loud: arg
      .string()
      .autocomplete((_, typed) => [`${typed}!`])
      .map((text) => new Shout(text))
      .optional(),
  },
  cooldown: { rate: 3, per: "1m" },
  run: (ctx, { who, loud }) => ctx.reply(`${loud instanceof Shout ? loud.text : "Hello"}, ${who.mention}`),
});

const fail = command({
  name: "fail",
  checks: [hasPermissions("BanMembers")],
  run: () => Promise.reject(new Flaky("no")),
  after: (ctx, { error }) => ctx.reply(`After ${error instanceof Flaky}`),
  onError: (ctx, error) => (error instanceof Flaky ? ctx.reply("Handled") : Promise.reject(error)),
});

export default extension({
  name: "all",
  manifest: { version: "1.0.0", author: "The edgecog project", edgecog: "*", hosts: ["api.example"] },
  commands: [
    greet,
    fail,
    userCommand({ name: "Say Hi", run: (ctx, user) => ctx.reply(`Hi ${user.username}`) }),
    ...Object.entries(handlers).map(([name, run]) => command({ name, slash: true, run })),
  ],
  components: [vote, named],
  tasks: [later, tick],
  listeners: [
    swear,
    listen(rang, (ctx, { times }) => ctx.send(`Rang ${times}`)),
    listen("MESSAGE_UPDATE", (ctx, now, before) => ctx.send(`${before?.content} to ${now.content}`), {
      before: true,
      filter: ({ content }) => content !== "quiet",
    }),
  ],
});
