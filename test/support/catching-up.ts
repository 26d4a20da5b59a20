// What the tests of a lost session ask of the bot in test/bots/missed.ts.

export const logged = (bot, event) => bot.logs.bridge.filter((line) => line.event === event);

/** Whether a call to Discord reads a channel's history. */
export const isHistory = ({ method, path }) => method === "GET" && path.endsWith("/messages");

/** The id of the channel of each such call. */
export const channelsRead = (bot) => bot.calls.filter(isHistory).map(({ path }) => path.split("/")[2]);

/** The texts that the listener has heard in the home guild, in order. */
export async function notesOf(bot) {
  const [row] = await bot.sql("SELECT value FROM edgecog_values WHERE store LIKE '%notes'");
  return JSON.parse(row?.value ?? "[]");
}

/** Like `bot.loseSession`, without waiting for the bot. */
export function missDuring(bot, action) {
  bot.discord.gateway.beginOutage();
  action();
  bot.discord.gateway.endOutage();
}

/** Has the bot join so many guilds, and returns the one channel of each. */
export function addGuilds(bot, count) {
  return Array.from({ length: count }, (_, n) => {
    // One more id for each guild spreads the guilds over two shards.
    if (n % 2) bot.world.nextId();
    return [...bot.addGuild(`G${n}`, (guild) => guild.addChannel("c")).channels.values()][0];
  });
}
