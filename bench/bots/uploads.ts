import { command, createBot, extension } from "edgecog";
import { uploads } from "edgecog/uploads";

const ping = command({ name: "ping", run: (ctx) => ctx.reply("Pong") });
const bot = createBot({ prefix: "!", extensions: [extension({ name: "general", commands: [ping] }), uploads()] });

export const Scope = bot.Scope;
export default bot.worker;
