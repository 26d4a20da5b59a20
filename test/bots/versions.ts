// Two versions of one bot. WORKER and SCOPES each say which of them runs.
import { env } from "cloudflare:workers";
import { command, createBot, extension, listen, store } from "edgecog";

const count = store("count", { per: "user", initial: 0 });
const version = (name, prefix, listeners) => {
  const run = async (ctx) => {
    await ctx.sleep("1m");
    await ctx.reply(`${name} woke`);
  };
  const commands = [
    command({ name: "count", slash: true, run: async (ctx) => ctx.reply(`${await count.update(ctx, (n) => n + 1)}`) }),
    command({ name: "nap", run }),
  ];
  return createBot({ prefix, extensions: [extension({ name: "versions", commands, listeners })] });
};
const bots = {
  old: version("old", "!", []),
  new: version("new", "?", [listen("MESSAGE_REACTION_ADD", (ctx) => ctx.send(ctx.channel.id, "Seen"))]),
};

export const Scope = bots[env.SCOPES].Scope;
export default bots[env.WORKER].worker;
