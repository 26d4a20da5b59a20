// The bot whose data features-*.json holds: locks, values that expire, switches, watches, `before` and pushes. Only ever add to it.
import { command, createBot, extension, listen, store } from "edgecog";
import { uploads } from "edgecog/uploads";

const boost = store("boost", { per: "member", initial: false, ttl: "2h" });
const watched = listen("MESSAGE_CREATE", (ctx) => ctx.reply("Heard"), { name: "watched", where: false });
const edits = listen("MESSAGE_UPDATE", (ctx, _, before) => ctx.send(`Was ${before?.content}`), { before: true });

const handlers = {
  setup: (ctx) => Promise.all([boost.set(ctx, true), watched.watch(ctx, { words: ["turnip"] }), ctx.bot.enable("log")]),
  boost: async (ctx) => ctx.reply(`Boost ${await boost.get(ctx)}`),
  hold: (ctx) => ctx.lock("door", () => ctx.sleep("1h").then(() => ctx.send("Left"))),
};

const commands = Object.entries(handlers).map(([name, run]) => command({ name, run }));
const bot = createBot({
  prefix: "!",
  extensions: [
    uploads(),
    extension({ name: "stored", commands, listeners: [watched] }),
    extension({ name: "log", enabled: false, listeners: [edits] }),
  ],
});

export const Scope = bot.Scope;
export default bot.worker;
