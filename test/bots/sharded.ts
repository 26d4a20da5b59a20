// Answers a command, a join and a reaction with one message each.
import { arg, command, createBot, extension, listen } from "edgecog";

const bot = createBot({
  prefix: "!",
  extensions: [
    extension({
      name: "sharded",
      commands: [command({ name: "echo", args: { text: arg.string() }, run: (ctx, { text }) => ctx.send(text) })],
      listeners: [
        listen("GUILD_MEMBER_ADD", async (ctx, { user }) => ctx.send((await ctx.guild.channels())[0], user.username)),
        listen("MESSAGE_REACTION_ADD", (ctx, { message_id }) => ctx.send(`reaction ${message_id}`)),
      ],
    }),
  ],
});

export const Scope = bot.Scope;
export default bot.worker;
