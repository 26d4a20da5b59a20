import { createBot, help } from "edgecog";
import found from "./extensions/_index.ts";

const { economy, ...others } = found;

const bot = createBot({
  prefix: "!",
  extensions: [help(), economy({ reward: 100 }), ...Object.values(others)],
});

export const Scope = bot.Scope;
export default bot.worker;
