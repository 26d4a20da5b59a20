// One command that writes to its user's own scope, and one that only looks there.
import { command, createBot, extension, store } from "edgecog";

const coins = store("coins", { per: "user", initial: 0 });
const work = command({ name: "work", run: (ctx) => coins.update(ctx, (n) => n + 1) });
const look = command({ name: "look", run: (ctx) => coins.get(ctx) });

const bot = createBot({ prefix: "!", extensions: [extension({ name: "wallet", commands: [work, look] })] });

export const Scope = bot.Scope;
export default bot.worker;
