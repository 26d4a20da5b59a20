import { command, createBot, extension } from "edgecog";

const ping = command({ name: "ping", run: (ctx) => ctx.reply("Pong") });
const bot = createBot({ prefix: "!", extensions: [extension({ name: "general", commands: [ping] })] });

export const Scope = bot.Scope;
export default bot.worker;
