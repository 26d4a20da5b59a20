import { createBot, help } from "edgecog";
import { hostedBridge } from "edgecog/hosted-bridge";
import general from "./extensions/general.ts";

const bot = createBot({
  prefix: "!",
  extensions: [help(), general],
});

export const Scope = bot.Scope;
export const Bridge = hostedBridge(bot);
export default bot.worker;
