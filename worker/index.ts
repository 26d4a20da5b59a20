import { createBot, help } from "edgecog";
import community from "./extensions/community.ts";
import economy from "./extensions/economy.ts";
import games from "./extensions/games.ts";
import general from "./extensions/general.ts";
import info from "./extensions/info.ts";
import moderation from "./extensions/moderation/index.ts";
import reminders from "./extensions/reminders.ts";

const bot = createBot({
  prefix: "!",
  extensions: [help(), general, info, moderation, economy({ reward: 100 }), reminders, games, community],
});

export const Scope = bot.Scope;
export default bot.worker;
