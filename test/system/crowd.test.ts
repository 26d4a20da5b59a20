import { expect, test } from "vitest";
import { startBot } from "../support/bot.ts";

const posts = (bot) => bot.discord.calls.filter(({ method }) => method === "POST");

test("2,000 commands at once over 100 guilds are all answered, with under 10% refused", {
  timeout: 150_000,
}, async () => {
  const channels = [];
  const before = ({ world }) => {
    for (let n = 0; n < 100; n++)
      world.addGuild(`G${n}`, (guild) => channels.push(guild.addChannel("a"), guild.addChannel("b")));
  };
  const bot = await startBot("basics", { discord: { rateLimits: true }, before });
  for (let n = 0; n < 2000; n++) bot.post("!ping", { channel: channels[n % 200] });
  await expect.poll(() => channels.flatMap(bot.said).length, { timeout: 140_000, interval: 500 }).toBe(2000);
  const refused = posts(bot).filter(({ status }) => status === 429).length;
  console.log(`${refused} of ${posts(bot).length} requests got a 429`);
  expect(refused / posts(bot).length).toBeLessThan(0.1);
});
