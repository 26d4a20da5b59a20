import { createBot, help } from "edgecog";
import general from "./extensions/general.ts";

const bot = createBot({
  prefix: "!",
  extensions: [help(), general],
});

export const Scope = bot.Scope;
export default bot.worker;
