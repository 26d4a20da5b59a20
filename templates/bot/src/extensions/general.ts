import { command, extension } from "edgecog";

const ping = command({
  name: "ping",
  description: "Check that the bot is there.",
  slash: true, // !ping and /ping
  async run(ctx) {
    await ctx.reply("Pong");
  },
});

export default extension({
  name: "general",
  description: "The basics.",
  commands: [ping],
});
