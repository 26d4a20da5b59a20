import { botHasPermissions, command, createBot, extension, hasPermissions, isNsfw, listen, store } from "edgecog";
import { createClient } from "edgecog/http";

/** As on Cloudflare's Free plan, `fetch` throws past an allowance. Here it is renewed after each refusal. */
const allowance = { size: Number.POSITIVE_INFINITY, left: Number.POSITIVE_INFINITY };
const { fetch } = globalThis;
globalThis.fetch = async (...args) => {
  if (allowance.left-- > 0) return fetch(...args);
  allowance.left = allowance.size;
  throw new Error("Too many subrequests.");
};

const pages = store("pages", { per: "bot", initial: "" });

const commands = [
  command({ name: "doze", run: (ctx) => ctx.sleep("1m") }),
  command({
    name: "library",
    async run(ctx) {
      for (let n = 0; n < 100; n++) await pages.set(ctx, "x".repeat(120_000), `${ctx.message.id} ${n}`);
    },
  }),
  command({ name: "pages", run: (ctx) => pages.entries(ctx).catch((error) => ctx.reply(error.code)) }),
  command({ name: "ping", slash: true, checks: [botHasPermissions("SendMessages")], run: (ctx) => ctx.reply("Pong") }),
  command({ name: "adult", slash: true, checks: [isNsfw()], run: (ctx) => ctx.reply("In") }),
  command({
    name: "may",
    slash: true,
    run: async (ctx) => ctx.reply(`${(await ctx.member.permissions(ctx.channel)).has("ViewChannel")}`),
  }),
  command({
    name: "channels",
    run: async (ctx) => ctx.reply((await ctx.guild.channels()).map(({ name }) => name).join()),
  }),
  command({ name: "scarce", run: () => Object.assign(allowance, { size: 1, left: 0 }) }),
  command({
    name: "many",
    checks: [hasPermissions("KickMembers")],
    async run(ctx) {
      const counts = [];
      for (let n = 0; n < 6; n++) counts.push(await (await createClient().get(`${ctx.env.OUTSIDE}/n`, { ctx })).text());
      await ctx.reply(counts.join());
    },
  }),
  command({ name: "ask", run: async (ctx) => ctx.reply(`Heard ${(await ctx.waitFor("message")).content}`) }),
  command({
    name: "nap",
    async run(ctx) {
      await ctx.sleep("1h");
      await ctx.reply("Awake");
    },
  }),
];
const listeners = [listen("MESSAGE_CREATE", (ctx) => ctx.reply("Welcome"), { filter: ({ type }) => type === 7 })];

const bot = createBot({ prefix: "!", extensions: [extension({ name: "platform", commands, listeners })] });

export class Scope extends bot.Scope {
  alarm() {
    return this.env.LOSE_ALARMS ? undefined : super.alarm();
  }
}
export default bot.worker;
