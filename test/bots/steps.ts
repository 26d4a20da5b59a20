import { env } from "cloudflare:workers";
import { DiscordAPIError } from "@discordjs/rest";
import { arg, command, createBot, extension, listen, store } from "edgecog";

const local = store("local", { per: "guild", initial: 0 });
const remote = store("remote", { per: "bot", initial: 0 });
const outside = async (path) => Number(await (await fetch(env.OUTSIDE + path)).text());
const states = new Map();

class OutOfStock extends Error {
  item = "tea";
  advice() {
    return `no ${this.item}`;
  }
}

const totals = async (ctx) =>
  [await local.get(ctx), await remote.get(ctx), (await ctx.sql`SELECT count(*) AS n FROM log`)[0].n].join(" ");

/** One handler in several versions. Each is run up to its sleep or wait as "old", and woken as another. */
const VERSIONS = {
  async old(ctx) {
    const first = await ctx.reply("first");
    await local.update(ctx, (n) => n + 1);
    await ctx.sleep("1d");
    await first.edit("first, edited");
  },
  async reworded(ctx) {
    const first = await ctx.reply("First!");
    await local.update(ctx, (n) => n + 1);
    await ctx.sleep("1d");
    await first.edit("first, edited");
  },
  async inserted(ctx) {
    await ctx.reply("inserted");
    await VERSIONS.old(ctx);
  },
  async trimmed(ctx) {
    const first = await ctx.reply("first");
    await ctx.sleep("1d");
    await first.edit("first, edited");
  },
  async unclear(ctx) {
    const other = await ctx.reply("something else");
    await other.edit("took the wrong message");
    await ctx.sleep("1d");
  },
};

const handlers = {
  ping: (ctx) => ctx.reply("Pong"),
  totals: async (ctx) => ctx.reply(await totals(ctx)),
  async work(ctx) {
    await local.update(ctx, (n) => n + 1);
    await remote.update(ctx, (n) => n + 1);
    await ctx.sql`INSERT INTO log VALUES (${ctx.author.id})`;
    await ctx.reply(`halfway ${Math.random()}`);
    await ctx.reply(`done ${await totals(ctx)}`);
  },
  async slow(ctx) {
    await ctx.once("before", () => outside("/before"));
    await ctx.once("slow", () => outside("/slow"));
    await ctx.reply("slow done");
  },
  async chance(ctx) {
    const drawn = JSON.stringify([
      ctx.random(),
      ctx.random(),
      ctx.now(),
      await ctx.once("draw", () => outside("/draw")),
    ]);
    await ctx.reply(drawn);
    await ctx.sleep("1h");
    await ctx.reply(drawn);
  },
  async guarded(ctx) {
    try {
      for (const round of [1, 2]) {
        await ctx.sleep("1h");
        await ctx.reply(`round ${round}`);
      }
    } catch {
      await outside("/catch");
    } finally {
      await outside("/finally");
    }
  },
  async branches(ctx) {
    const branch = async (duration, amount) => {
      await ctx.sleep(duration);
      return local.update(ctx, (n) => n + amount);
    };
    await ctx.reply(String(await Promise.all([branch("2h", 10), branch("1h", 1)])));
  },
  async race(ctx) {
    const winner = await Promise.race([
      ctx.sleep("1h").then(() => "sleep"),
      ctx.waitFor("message", { timeout: "2h" }).then(() => "message"),
    ]);
    await ctx.sleep("1d");
    await ctx.reply(winner);
  },
  async stray(ctx) {
    await Promise.all([ctx.sleep("1h"), outside("/stray").then(() => ctx.reply("stray"))]);
    await ctx.reply("both");
  },
  async failing(ctx) {
    const describe = async (step) => {
      try {
        await step();
      } catch (error) {
        if (error instanceof OutOfStock) return `${error.message}: ${error.advice()}`;
        return error instanceof DiscordAPIError ? `${error.status} ${error.code}` : `${error instanceof TypeError}`;
      }
    };
    const seen = [
      await describe(() =>
        ctx.once("shop", () => outside("/shop").then(() => Promise.reject(new OutOfStock("sold out")))),
      ),
      await describe(() => ctx.api.channels.get("123456789012345678")),
      await describe(() => remote.update(ctx, (n) => n.no.such)),
    ].join(", ");
    await ctx.reply(seen);
    await ctx.sleep("1h");
    await ctx.reply(seen);
  },
  async nested(ctx) {
    const bump = () => local.update(ctx, (n) => n + 1);
    await ctx.once("inner", bump);
    await ctx.sleep("1h");
    await ctx.reply(String(await bump()));
  },
  async sibling(ctx) {
    const late = () => new Promise((resolve) => setTimeout(resolve, 20)).then(() => local.update(ctx, (n) => n + 1));
    await Promise.all([ctx.once("slow", () => new Promise((resolve) => setTimeout(resolve, 200))), late()]);
    const drawn = [await ctx.once("roll", () => ctx.random()), ctx.random()];
    await ctx.reply(`${drawn} ${await local.get(ctx)}`);
    await ctx.sleep("1h");
    await ctx.reply(`${drawn} ${await local.get(ctx)}`);
  },
  inside: (ctx) => ctx.once("nap", () => ctx.sleep("1d")),
  async patient(ctx) {
    let answer;
    while (!answer) answer = await Promise.race([ctx.waitFor("message", { timeout: "1d" }), ctx.sleep("1h")]);
    await ctx.reply(`Got ${answer.content}`);
  },
  async crowd(ctx) {
    await ctx.sleep("1h");
    await ctx.once("crowd", () => outside("/crowd"));
  },
  async oauth(ctx) {
    const call = ctx.api.rest.get("/users/@me", { auth: false, headers: { Authorization: "Bearer expired" } });
    await ctx.reply(await call.catch(({ status }) => `${status}`));
  },
  async blink(ctx) {
    await ctx.sleep("1500ms");
    await ctx.reply("blinked");
  },
  async form(ctx) {
    await ctx.reply("Name?");
    const name = await ctx.waitFor("message", { timeout: "1h" });
    await ctx.reply("Age?");
    const age = await ctx.waitFor("message", { timeout: "1h", filter: ({ content }) => /^\d+$/.test(content) });
    await ctx.reply(`${name?.content} is ${age?.content}`);
  },
  async collect(ctx) {
    const lines = [];
    while (lines.length < 5) lines.push((await ctx.waitFor("message", { from: "anyone" })).content);
    await ctx.reply(lines.join(""));
  },
  async whisper(ctx) {
    const question = await ctx.author.send("Password?");
    await ctx.reply(`Got ${(await ctx.waitFor("message", { channel: question.channel })).content}`);
  },
  async vote(ctx) {
    await (await ctx.reply("Vote")).react("👍");
    const [first, second] = [await ctx.waitFor("reaction"), await ctx.waitFor("reaction", { from: "anyone" })];
    await ctx.reply(`${first.emoji} ${second.emoji}`);
  },
  async endless(ctx) {
    for (;;) await local.get(ctx);
  },
  huge: (ctx) => ctx.once("huge", () => "x".repeat(1_100_000)),
  async tidy(ctx) {
    await (await ctx.reply("temporary")).delete();
    await ctx.reply("tidied");
  },
  async poison(ctx) {
    await outside("/poison");
    states.get(String(env.SCOPE.idFromName(`guild:${ctx.guild.id}`))).abort("out of memory");
  },
  ...(env.VERSION !== "removed" && { versioned: VERSIONS[env.VERSION ?? "old"] }),
};

const commands = Object.entries(handlers).map(([name, run]) => command({ name, run }));
const echo = command({ name: "echo", args: { text: arg.string() }, run: (ctx, { text }) => ctx.reply(text) });
const onBan = listen("GUILD_BAN_ADD", async (ctx) => {
  await outside("/ban");
  await local.update(ctx, (n) => n + 1);
});

const bot = createBot({
  prefix: "!",
  extensions: [
    extension({
      name: "steps",
      commands: [...commands, echo],
      listeners: [onBan],
      migrations: ["CREATE TABLE log (who TEXT)"],
    }),
  ],
});

export class Scope extends bot.Scope {
  constructor(state, bindings) {
    if (env.BROKEN_SCOPE && state.id.name === env.BROKEN_SCOPE) throw new Error("This scope is broken.");
    super(state, bindings);
    states.set(String(state.id), state);
  }
}
export default bot.worker;
