import { readFileSync } from "node:fs";
import { startBot } from "edgecog/testing";
import { expect, test } from "vitest";

const start = (options) => startBot({ main: "test/bots/kit.ts", ...options });

test.each([1, 2, 3, 4])("each test has its own data, clock, chat and sleepers: %i", async (round) => {
  const bot = await start();
  expect([bot.said(), await bot.say("!count"), await bot.skip("2d")]).toEqual([[], ["1 on day 0"], []]);
  expect([await bot.say("!count"), await bot.say("!later")]).toEqual([["2 on day 2"], []]);
  if (round === 2) await bot.restart();
});

test("two bots at once are apart, and settings reach the Worker and change at a restart", async () => {
  const [one, two] = await Promise.all([start({ env: { WORD: "one" } }), start()]);
  expect([await one.say("!env"), await two.say("!env")]).toEqual([["one"], ["undefined"]]);
  await one.say("!count");
  await one.restart({ WORD: "new", TICK: one.channels.general.id });
  expect([await one.say("!env"), await one.say("!count"), await two.say("!count")]).toEqual([
    ["new"],
    ["2 on day 0"],
    ["1 on day 0"],
  ]);
  expect(await one.cron()).toEqual(["tick"]);
});

test("a test builds a world, speaks as anyone, and reads the calls", async () => {
  const bot = await start();
  const [zoe, channel] = [bot.addUser("zoe", { locale: "fr" }), {}];
  const guild = bot.addGuild("Other", (made) => {
    made.addMember(zoe, { roles: [made.addRole("Staff", ["KickMembers"]).id] });
    made.addMember(bot.users.sam);
    Object.assign(channel, made.addChannel("lobby"));
  });
  const where = { as: zoe, channel };
  expect((await bot.slash("kick", { who: bot.users.sam }, where)).messages).toMatchObject([{ content: "kicked" }]);
  expect(bot.calls).toContainEqual(
    expect.objectContaining({ method: "DELETE", path: `/guilds/${guild.id}/members/${bot.users.sam.id}` }),
  );
  expect([guild.members.has(bot.users.sam.id), bot.guild.members.has(bot.users.sam.id)]).toEqual([false, true]);
  expect((await bot.contextMenu("Wave", bot.self, where)).messages[0].content).toBe("fr waves at edgecog");
  expect(await bot.react("🎉", where)).toMatchObject([{ content: "saw 🎉" }]);
  expect((await bot.slash("find", { word: "cat" }, { focused: "word" })).choices).toEqual([
    { name: "cats", value: "cats" },
  ]);
  expect(await bot.say("!count", { as: zoe, channel: bot.dm(zoe) })).toHaveLength(1);
  expect(await (await bot.fetch("/kit/", { method: "PUT" })).text()).toBe("PUT");
});

test("a test picks, submits and clicks, and is told what is not there", async () => {
  const bot = await start();
  await expect(bot.click("Yes")).rejects.toThrow('has a button or a menu "Yes"');
  await expect(bot.submit({})).rejects.toThrow("No modal is open for owner.");
  await bot.say("!order");
  expect((await bot.pick("Someone", [bot.users.ada])).modal.title).toBe("Order");
  await bot.submit({ dish: "soup" });
  expect((await bot.click("Yes")).said.at(-1)).toBe("soup for ada");
});

test("a test's own mistakes are named", async () => {
  const bot = await start();
  await expect(bot.say("!env", { as: "ada" })).rejects.toThrow('`as` is "ada". Give a user');
  await expect(bot.say("!env", { channel: "off-topic" })).rejects.toThrow("Give a channel");
  await expect(bot.say("!env", { as: bot.addUser("zed") })).rejects.toThrow("zed is not in this channel's guild");
  await expect(bot.joinVoice(bot.channels.general)).rejects.toThrow("general is no voice channel");
  bot.fail(/^POST \/api/);
  await bot.say("!env");
  await expect(bot.stop()).rejects.toThrow(/No call fitted bot.fail\(.*\n {2}POST \/channels\/\d+\/messages/s);
});

test("a test restarts in mid-handler, and makes Discord fail", async () => {
  const bot = await start();
  const held = bot.hold((call) => call.body?.content === "one", "after");
  const said = bot.say("!twice");
  await held.reached;
  await bot.restart();
  expect(await said).toEqual(["one", "two"]);

  bot.fail(/^POST .*messages$/, { times: 2 });
  expect([await bot.say("!env"), bot.calls.slice(-3).map(({ status }) => status)]).toEqual([
    ["undefined"],
    [500, 500, 200],
  ]);
  bot.fail(/^DELETE/, { status: 403, code: 50013 });
  await expect(bot.say("!kick sam")).rejects.toMatchObject({ code: 50013 });
  expect(bot.said().at(-1)).toMatch(/^Discord does not allow/);
});

test("a test answers outside HTTP, and fails on what nothing answers", async () => {
  const bot = await start();
  await expect(bot.say("!weather")).rejects.toThrow('bot.serve("https://sky.example"');
  bot.serve("https://sky.example", ({ url }) => new Response(`sunny${new URL(url).search}`));
  expect([await bot.say("!weather"), bot.fetched.length]).toEqual([["sunny?q=1"], 2]);
  await expect(bot.say("!regions")).rejects.toThrow(/The local Discord lacks GET .*regions/);
});

test("a handler's error rejects with its own stack, unless the test says otherwise", async () => {
  const bot = await start();
  const line =
    readFileSync("test/bots/kit.ts", "utf8")
      .split("\n")
      .findIndex((text) => text.includes("kaboom")) + 1;
  const error = await bot.say("!boom").catch((thrown) => thrown);
  expect(error).toMatchObject({ name: "RangeError", message: "kaboom", cause: { message: "the fuse" } });
  expect(error.stack.split("\n")[1].replaceAll("\\", "/")).toContain(`test/bots/kit.ts:${line}:`);
  await bot.stop();

  const calm = await start({ failOnError: false });
  expect([await calm.say("!boom"), calm.output.join()]).toEqual([
    [expect.stringMatching(/^Something went wrong/)],
    expect.stringContaining("kaboom"),
  ]);
});
