// The example bot's commands, and a ledger that leans on every safeguard. A deploy changes its edition.
import { env } from "cloudflare:workers";
import { arg, command, createBot, extension, listen, store } from "edgecog";
import { uploads } from "edgecog/uploads";
import found from "../../worker/extensions/_index.ts";

const isSecond = env.EDITION === "2";
const wallet = store("ledger.wallet", { per: "user", initial: 1000 });
const prizes = store("ledger.prizes", { per: "bot", initial: 0 });
const joins = store("ledger.joins", { per: "guild", initial: 0 });
const greetings = store("ledger.greetings", { per: "guild", initial: 0 });
const numbers = store("ledger.numbers", { per: "guild", initial: 0 });
const outside = async (path) => (await fetch(env.OUTSIDE + path)).text();

const give = command({
  name: "give",
  args: { to: arg.user(), amount: arg.integer() },
  async run(ctx, { to, amount }) {
    if (!isSecond) await ctx.typing();
    let taken = 0;
    await wallet.update(ctx, (coins) => {
      taken = Math.min(coins, amount);
      return coins - taken;
    });
    const { username } = await ctx.api.users.get(to.id);
    const receipt = await ctx.once("receipt", () => outside("/receipt"));
    await (isSecond
      ? ctx.sql`INSERT INTO transfers (amount, note) VALUES (${taken}, ${username})`
      : ctx.sql`INSERT INTO transfers (amount) VALUES (${taken})`);
    await ctx.reply(`${isSecond ? "On its way" : "Sending"}: #${receipt}`);
    if (isSecond) await wallet.get(ctx);
    await ctx.sleep("1500ms");
    await wallet.update(ctx, (coins) => coins + taken, to);
    await ctx.reply(`Sent: #${receipt}`);
  },
});

const handlers = {
  async raffle(ctx) {
    const winner = String(Math.floor(Math.random() * 1000));
    await prizes.update(ctx, isSecond ? (won) => 1 + won : (won) => won + 1, winner);
    await ctx.reply(`Drawn: #${winner}`);
    await ctx.sleep("1500ms");
    await ctx.reply(`Paid: #${winner}`);
  },
  async repeat(ctx) {
    await ctx.reply(`${isSecond ? "Your word?" : "Word?"} #${ctx.message.id}`);
    await ctx.reply(`Heard ${(await ctx.waitFor("message", { timeout: "10m" }))?.content}`);
  },
  number: (ctx) =>
    ctx.lock("numbers", async () => {
      const next = (await numbers.get(ctx)) + 1;
      await ctx.reply(`You are number ${next}`);
      await numbers.set(ctx, next);
    }),
  async slow(ctx) {
    await ctx.once("slow", () => outside("/slow"));
    await ctx.reply("Finished");
  },
  wallet: async (ctx) => ctx.reply(String(await wallet.get(ctx))),
  async books(ctx) {
    const [{ transfers }] = await ctx.sql`SELECT count(*) AS transfers FROM transfers`;
    const won = (await prizes.entries(ctx)).reduce((sum, [, count]) => sum + count, 0);
    await ctx.reply(JSON.stringify({ transfers, won, joins: await joins.get(ctx), numbers: await numbers.get(ctx) }));
  },
};

const ledger = extension({
  name: "ledger",
  commands: [give, ...Object.entries(handlers).map(([name, run]) => command({ name, run }))],
  listeners: [
    listen("GUILD_MEMBER_ADD", (ctx) => joins.update(ctx, (count) => count + 1)),
    ...(isSecond ? [listen("GUILD_MEMBER_ADD", (ctx) => greetings.update(ctx, (count) => count + 1))] : []),
  ],
  migrations: ["CREATE TABLE transfers (amount INTEGER, note TEXT)"],
});

// A recorder would rule out the hosted bridge.
const { economy, record: _record, music: _music, ...others } = found;
const bot = createBot({
  prefix: "!",
  extensions: [economy({ reward: 100 }), ...Object.values(others), ledger, uploads()],
});

export const Scope = bot.Scope;
export default bot.worker;
