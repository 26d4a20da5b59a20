import { ChannelType } from "discord-api-types/v10";
import { expect, test } from "vitest";
import { DAY, HOUR, isMessage, MINUTE, SIMULATED, startBot } from "../support/bot.ts";

const COOLING = expect.stringMatching(/^That is on cooldown\. Try again <t:\d+:R>\.$/);
const BUSY = "That is already running. Try again when it has finished.";
const addFar = ({ world, users }) =>
  [...world.addGuild("Other", (guild) => [guild.addChannel("far"), guild.addMember(users.ada)]).channels.values()][0];

test("each bucket is shared by just those it should be, across a restart", async () => {
  const bot = await startBot("language");
  const { guild, users } = bot;
  const parent_id = guild.addChannel("category", { type: ChannelType.GuildCategory }).id;
  const [here, sibling] = ["here", "sibling"].map((name) => guild.addChannel(name, { parent_id }));
  const others = {
    peer: { as: users.sam, channel: here },
    moderator: { as: users.mod, channel: here },
    sibling: { as: users.ada, channel: guild.addThread(sibling, "t", users.ada) },
    outside: { as: users.ada, channel: bot.channels.general },
    far: { as: users.ada, channel: addFar(bot) },
  };
  const expected = {
    global: "peer moderator sibling outside far",
    user: "sibling outside far",
    guild: "peer moderator sibling outside",
    channel: "peer moderator",
    member: "sibling outside",
    category: "peer moderator sibling",
    role: "peer sibling outside",
  };
  for (const bucket of Object.keys(expected))
    expect(await bot.say(`!cool-${bucket}`, { as: users.ada, channel: here })).toEqual(["ok"]);
  await bot.during(() => bot.restart());
  for (const [bucket, sharing] of Object.entries(expected)) {
    const refused = [];
    for (const [name, options] of Object.entries(others))
      if ((await bot.say(`!cool-${bucket}`, options))[0] !== "ok") refused.push(name);
    expect([bucket, refused.join(" ")]).toEqual([bucket, sharing]);
  }
});

test("a usage error costs nothing; time left is told; a cooldown ends, and can be reset", async () => {
  const bot = await startBot("language");
  for (const text of ["!gift", "!gift nobody", "!gift"]) expect((await bot.say(text))[0]).toContain("Usage");
  expect([
    await bot.say("!gift ada"),
    await bot.say("!left"),
    await bot.say("!gift ada"),
    await bot.say("!gift"),
  ]).toEqual([["ok"], ["0"], ["ok"], [COOLING]]);
  await bot.skip(20 * MINUTE);
  expect(await bot.say("!left")).toEqual(["40"]);
  await bot.say("!reset");
  const burst = await bot.during(() => Array.from({ length: 10 }, () => bot.post("!gift ada")));
  expect(burst.filter(({ content }) => content === "ok")).toHaveLength(2);
  await bot.skip(HOUR);
  expect(await bot.say("!gift ada")).toEqual(["ok"]);
});

test("a function can pick the cooldown", async () => {
  const bot = await startBot("language");
  const twice = async (as) => [...(await bot.say("!dynamic", { as })), ...(await bot.say("!dynamic", { as }))];
  expect([await twice(bot.users.owner), await twice(bot.users.ada)]).toEqual([
    ["ok", "ok"],
    ["ok", COOLING],
  ]);
});

test("a replayed run is not charged twice", SIMULATED, async () => {
  const bot = await startBot("language");
  const held = bot.hold(isMessage("ok"));
  bot.post("!gift ada");
  await held.reached;
  await bot.during(() => bot.restart());
  await bot.say("!gift ada");
  await bot.say("!gift ada");
  expect(bot.said()).toEqual(["ok", "ok", COOLING]);
});

test("a place is held through a crash, and freed on every path", SIMULATED, async () => {
  const bot = await startBot("language", { failOnError: false });
  expect((await bot.say("!solo"))[0]).toContain("is missing");
  const held = bot.hold(isMessage("start"));
  bot.post("!solo fail");
  await held.reached;
  expect(await bot.during(() => bot.restart())).toMatchObject([{ content: "start fail" }]);
  expect([await bot.say("!solo b"), await bot.say("!solo far", { channel: addFar(bot) })]).toEqual([
    [BUSY],
    ["start far"],
  ]);
  expect([await bot.skip(HOUR), await bot.say("!solo c"), await bot.skip(HOUR), await bot.say("!solo d")]).toEqual([
    ["failed"],
    ["start c"],
    [],
    ["start d"],
  ]);

  // This run is ended by a deploy, so none of its code frees the place.
  await bot.say("!gone a");
  await bot.restart({ VERSION: "removed" });
  await bot.skip(2 * DAY);
  await bot.restart({ VERSION: "back" });
  expect(await bot.say("!gone b")).toEqual(["start b"]);
});

test("waiting runs are served in order, across guilds and a restart", SIMULATED, async () => {
  const bot = await startBot("language");
  const far = { channel: addFar(bot) };
  const said = [];
  for (const [label, options] of [["a"], ["b", far], ["c", far], ["d"], ["e"]]) {
    said.push(await bot.say(`!queue ${label}`, options));
    await bot.skip(10 * MINUTE);
  }
  expect(said).toEqual([["start a"], ["start b"], [], [], []]);
  await bot.during(() => bot.restart());
  expect([await bot.skip(11 * MINUTE), await bot.skip(10 * MINUTE), await bot.skip(50 * MINUTE)]).toEqual([
    ["start c"],
    ["start d"],
    ["start e"],
  ]);
});
