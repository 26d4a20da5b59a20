// A bot that takes pushes. With DEPLOYED it has the extension "all" itself, so that the two ways can be compared.
import { env } from "cloudflare:workers";
import { arg, check, command, createBot, event, extension, help, listen, paginate, store } from "edgecog";
import { uploads } from "edgecog/uploads";
import admin from "../../worker/extensions/admin/index.ts";

const coins = store("own.coins", { per: "guild", initial: 7 });
const completed = store("own.completed", { per: "guild", initial: [] });

const own = extension({
  name: "own",
  commands: [
    command({ name: "ping", run: (ctx) => ctx.reply("Pong") }),
    command({ name: "whisper", run: (ctx) => paginate(ctx, ["one", "two"], { to: ctx.author }) }),
    command({ name: "coins", run: async (ctx) => ctx.reply(String(await coins.update(ctx, (n) => n + 1))) }),
    command({ name: "completed", run: async (ctx) => ctx.reply((await completed.get(ctx)).join()) }),
    command({
      name: "forget",
      args: { user: arg.user() },
      run: (ctx, { user }) => ctx.bot.erase({ user }).then(() => ctx.reply("Gone")),
    }),
  ],
  listeners: [
    listen(event("quotes.added"), (ctx, { text }) => ctx.send(`Heard of ${text}`)),
    listen("COMMAND_COMPLETE", (ctx, { args }) =>
      args.loud ? completed.update(ctx, (all) => [...all, `${ctx.command.fullName} ${args.who.displayName}`]) : 0,
    ),
  ],
});

const bot = createBot({
  prefix: "!",
  checks: [check((ctx) => ctx.author.username !== "banned", "Not you.")],
  extensions: [help(), uploads(), own, admin, ...(env.DEPLOYED ? [(await import("./pushed/all.ts")).default] : [])],
});

export const Scope = bot.Scope;
export default bot.worker;
