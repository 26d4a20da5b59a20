// test/types/contexts.ts has the mistakes that do not compile. These are caught when they run.
import { expect, test } from "vitest";
import { SIMULATED, startBot } from "../support/bot.ts";

const start = () => startBot("misuses", { failOnError: false });
const failures = (bot) => bot.errors("handler-failed").map(({ error }) => error.message);

test.for([
  ["!by-user", /"motto" keeps one value for each guild, and its key is a user.*per: "user"/],
  ["!by-member", /"motto" keeps one value for each guild, and its key is a member/],
  ["!by-user-id", /"motto" keeps one value for each guild, and its key is a user/],
  ["!by-channel", /"motto" keeps one value for each guild, and its key is a channel/],
  ["!by-guild", /"zone" keeps one value for each user, and its key is a guild/],
  ["!by-guild-id", /"zone" keeps one value for each user, and its key is a guild/],
  ["!response", /ctx\.once\("page"\) has a Response.*await response\.json\(\)/],
  ["!loop", /ctx\.reply has no channel.*ctx\.send\(channelId/],
  ["stop", /give the listener `first: true`/],
])("%s fails with an error that names the fix", SIMULATED, async ([text, error]) => {
  const bot = await start();
  await bot.say(text);
  await bot.skip("1m");
  expect(failures(bot)).toEqual([expect.stringMatching(error)]);
});

test("a listener that takes `before` without asking for it still runs, and logs the fix", SIMULATED, async () => {
  const bot = await start();
  await bot.edit(bot.post("first"), "shared");
  expect(failures(bot)).toEqual([]);
  await bot.edit(bot.post("first"), "edited");
  expect(bot.said()).toEqual(["undefined", "It was: undefined"]);
  expect(failures(bot)).toEqual([expect.stringMatching(/third argument.*`before: true`/)]);
});

test("`ctx.user` is the author, the right keys work, and `contexts` holds for a prefixed call", async () => {
  const bot = await startBot("misuses");
  expect(await bot.say("!right-keys")).toEqual(["none UTC"]);
  expect(await bot.say("!who")).toEqual([bot.users.owner.username]);
  await bot.click("Who");
  expect(bot.said().slice(-1)).toEqual([`Clicked by ${bot.users.owner.username}`]);
  expect(await bot.say("!server name")).toEqual([bot.guild.raw.name]);
  expect(await bot.say("!server name", { channel: bot.dm(bot.users.owner) })).toEqual([
    expect.stringMatching(/only .* server/),
  ]);
});
