import { expect } from "vitest";
import { startBot } from "./bot.ts";

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** Starts the bot of test/bots/crowds.ts with these of its listeners on, and with ways to bring a crowd. */
export async function startCrowdBot(listeners, options, start = (given) => startBot("crowds", given)) {
  const bot = await start(options);
  for (const name of listeners) await bot.say(`!on ${name}`);
  const { guild, world } = bot;
  let joined = 0;
  return Object.assign(bot, {
    raid: (count) => times(count, () => guild.addMember(world.addUser(`raider${joined++}`)) && undefined),
    flood: (count, where) => times(count, (n) => bot.post(`flood ${n}`, where)),
    people: (count) => times(count, (n) => world.addUser(`person${n}`)).map((user) => guild.addMember(user) && user),
    saidWith: (text, channel) => bot.said(channel).filter((line) => line.includes(text)),
    /** Waits until the bot has said `text`, and gives how many milliseconds that took. */
    async timeUntil(text, channel) {
      const began = Date.now();
      await expect.poll(() => bot.said(channel)).toContain(text);
      return Date.now() - began;
    },
  });
}
