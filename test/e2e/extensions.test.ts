import { expect, test } from "vitest";
import { DAY, SIMULATED, startBot } from "../support/bot.ts";

const all = async (bot, lines, options) => {
  const said = [];
  for (const line of lines) said.push((await bot.say(line, options)).join("|"));
  return said;
};
const elsewhere = (bot) => ({ channel: bot.world.addGuild("Other").addChannel("there") });
const slashNames = (bot) =>
  bot.discord.calls
    .findLast(({ method, path }) => method === "PUT" && path.endsWith("/commands"))
    .body.map(({ name }) => name);

test("an unload removes all of an extension and its children, in every scope, until it is loaded again", async () => {
  const bot = await startBot("extensions", { failOnError: false });
  const other = elsewhere(bot);
  const uses = ["!buy", "shop", "!stall", "stall"];
  const working = ["sold for 7", "heard shop", "stall", "heard stall"];
  const route = () => fetch(`${bot.worker.url}/shop/hours`).then((response) => response.status);
  expect([await all(bot, uses, other), await route(), slashNames(bot)]).toEqual([working, 200, ["buy"]]);

  expect(await bot.say("!do unload shop")).toEqual(["ok"]);
  expect([await all(bot, uses, other), await route(), slashNames(bot)]).toEqual([["", "", "", ""], 404, []]);
  await bot.restart();
  await bot.skip(8 * DAY);
  expect(await all(bot, uses, other)).toEqual(["", "", "", ""]);

  expect(await all(bot, ["!do load shop", "!do reload shop", "!do reload shop"])).toEqual(["ok", "ok", "ok"]);
  expect([await all(bot, uses, other), await route(), slashNames(bot)]).toEqual([working, 200, ["buy"]]);
  expect(bot.outside.hits).toMatchObject({ "/shop/load": 4, "/shop/unload": 3 });
});

test("onLoad runs once across restarts, and onStart once for each version", SIMULATED, async () => {
  const bot = await startBot("extensions");
  const hitsAfter = async (change) => {
    await change();
    await bot.during(() => bot.worker.cron());
    return { ...bot.outside.hits };
  };
  expect(await hitsAfter(() => {})).toEqual({ "/shop/load": 1, "/shop/start": 1 });
  expect(await hitsAfter(() => bot.restart())).toEqual({ "/shop/load": 1, "/shop/start": 1 });
  bot.worker.build = { ...bot.worker.build, code: `${bot.worker.build.code}\n// new` };
  expect(await hitsAfter(() => bot.restart())).toEqual({ "/shop/load": 1, "/shop/start": 2 });
});

test(
  "an onLoad that fails at a deploy holds its loops, and is tried once for each version; a clash drops only its own",
  SIMULATED,
  async () => {
    const bot = await startBot("extensions", { failOnError: false, env: { VERSION: "fragile" } });
    const hits = () =>
      Object.fromEntries(Object.entries(bot.outside.hits).filter(([path]) => !path.startsWith("/shop")));
    for (const _ of [1, 2]) await bot.skip(120_000);
    expect(hits()).toEqual({ "/plain/load": 1, "/vital/load": 1 });
    expect(await all(bot, ["!plain", "!vital", "!do load a", "!do load b"])).toEqual(["", "vital", "ok", "ok"]);

    bot.worker.build = { ...bot.worker.build, code: `${bot.worker.build.code}\n// new` };
    await bot.restart({ VERSION: "mended" });
    await bot.skip(120_000);
    expect(hits()).toEqual({ "/plain/load": 2, "/vital/load": 2, "/plain/loop": 1, "/vital/loop": 1 });
    expect(await all(bot, ["!plain", "!a", "!b"])).toEqual(["plain", "", "b"]);
  },
);

test("each refusal has its own error, and a failed load is rolled back with its clean-up", async () => {
  const bot = await startBot("extensions", { failOnError: false });
  const tries = [
    "load shop",
    "unload rival",
    "load nothing",
    "unload bank",
    "disable bank",
    "load broken",
    "load rival",
  ];
  expect(
    await all(
      bot,
      tries.map((words) => `!do ${words}`),
    ),
  ).toEqual(
    ["already-loaded", "not-loaded", "not-found", "required", "required", "failed", "failed"].map(
      (code) => `extension-${code}`,
    ),
  );
  // A clash of names is found before any hook runs, so it leaves nothing to clean up.
  expect(bot.outside.hits).toEqual({
    "/shop/load": 1,
    "/shop/start": 1,
    "/broken/load": 1,
    "/part/unload": 1,
    "/broken/unload": 1,
  });
  expect(await all(bot, ["!broken", "!rival", "!stall"])).toEqual(["", "", "stall"]);
});

test(
  "a guild disables an extension for itself alone, and a parent's checks hold for its children",
  SIMULATED,
  async () => {
    const bot = await startBot("extensions");
    expect(await bot.say("!stall", { as: bot.users.sam })).toEqual([expect.not.stringMatching(/^stall$/)]);
    await bot.say("!do disable shop");
    await bot.restart();
    expect(await all(bot, ["!stall", "shop"])).toEqual(["", ""]);
    expect(await all(bot, ["!stall", "shop"], elsewhere(bot))).toEqual(["stall", "heard shop"]);
    expect(await all(bot, ["!do enable shop", "!stall"])).toEqual(["ok", "stall"]);
  },
);

test("listeners run once for good, are added and removed, and do not stop each other", SIMULATED, async () => {
  const bot = await startBot("extensions", { failOnError: false });
  const other = elsewhere(bot);
  expect(await bot.during(() => [bot.post("first"), bot.post("first", other), bot.post("first")])).toHaveLength(1);
  expect(await all(bot, ["extra", "!extra add"])).toEqual(["", ""]);
  await bot.restart();
  expect(await all(bot, ["first", "extra", "!extra remove", "extra"], other)).toEqual(["", "heard extra", "", ""]);
  expect(await bot.say("!buy")).toEqual(["sold for 7"]);
  expect(JSON.stringify(bot.errors("handler-failed"))).toContain("first listener");
});

test("an event whose listener emits it again is stopped ten deep", async () => {
  const bot = await startBot("extensions", { failOnError: false });
  await bot.say("!echo");
  expect(bot.outside.hits["/echo"]).toBe(10);
  expect(bot.errors("handler-failed")).toMatchObject([{ error: { message: expect.stringContaining("10") } }]);
});

test("another library's object becomes a model, or its missing fields are listed", async () => {
  const bot = await startBot("extensions");
  expect(
    await all(bot, [`!adopt ${JSON.stringify(bot.guild.member(bot.users.ada.id))}`, '!adopt {"user":{"id":"1"}}']),
  ).toEqual(["ada", expect.stringContaining("it lacks user.username, roles.")]);
});
