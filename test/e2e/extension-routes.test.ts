import { createHmac } from "node:crypto";
import { expect, test } from "vitest";
import { DAY, isMessage, SIMULATED, startBot } from "../support/bot.ts";

function clientOf(bot) {
  const answer = async (response) => [response.status, await response.text()];
  const headers = { authorization: "Bearer open-sesame" };
  return {
    get: (path, init) => fetch(bot.worker.url + path, { redirect: "manual", ...init }).then(answer),
    post: (path, body) =>
      fetch(`${bot.worker.url}/site/private${path}`, { method: "POST", headers, body }).then(answer),
  };
}

test("a route has Hono's middleware, and reaches stores and Discord, also after its answer", async () => {
  const bot = await startBot("routes");
  const { get, post } = clientOf(bot);
  const [guild, channel] = [bot.guild.id, bot.channels.general.id];
  expect(await get("/site")).toEqual([200, JSON.stringify(["/", bot.world.application.id])]);
  expect((await get(`/site/private/visit/${guild}`, { method: "POST" }))[0]).toBe(401);
  await Promise.all(Array.from({ length: 20 }, () => post(`/visit/${guild}`)));
  expect([await bot.say("!visits"), await get(`/site/stream/${guild}`)]).toEqual([["20"], [200, "20"]]);

  await post(`/say/${channel}`, "hello @everyone");
  expect(bot.sent().at(-1)).toMatchObject({ content: "hello @everyone", mention_everyone: false });
  bot.outside.shut("/gate");
  expect(await post(`/after/${channel}`)).toEqual([202, ""]);
  bot.outside.open("/gate");
  await expect.poll(() => bot.said().at(-1)).toBe("afterwards");

  expect([(await get("/site/away"))[0], (await get("/site/teapot"))[0], await get("/own")]).toEqual([
    302,
    418,
    [200, "Mine"],
  ]);
  expect((await get("/site/sleep"))[1]).toContain("Schedule a job");
});

test("routes shadow none of edgecog's, and answer 404 while they are unloaded", SIMULATED, async () => {
  const bot = await startBot("routes");
  const { get, post } = clientOf(bot);
  const statuses = (...paths) =>
    Promise.all(paths.map(async (path) => (await get(path, { headers: { "x-edgecog-route": "site" } }))[0]));
  expect(
    await statuses("/site/health", "/site/gateway/control", "/health", "/gateway/control", "/sites", "/chat/"),
  ).toEqual([418, 418, 200, 401, 404, 404]);
  expect([await post("/unload"), await statuses("/site/")]).toEqual([[200, "unloaded"], [404]]);
  await bot.restart();
  expect(await statuses("/site/")).toEqual([404]);
  await bot.say("!load site");
  expect(await statuses("/site/")).toEqual([200]);
});

test("a job's key stands for a week", async () => {
  const bot = await startBot("routes");
  const note = async (key) =>
    JSON.parse((await clientOf(bot).post(`/note/${bot.channels.general.id}?key=${key}`))[1]).id;
  const ids = await Promise.all([note("a"), note("a")]);
  await bot.skip(6 * DAY);
  ids.push(await note("a"), await note("b"));
  await bot.skip(2 * DAY);
  ids.push(await note("a"));
  await bot.idle();
  expect([ids, bot.said().length]).toEqual([[1, 1, 1, 2, 3], 3]);
});

test("the example bot posts a signed push once for each delivery, through a crash", async () => {
  const bot = await startBot();
  const channel = bot.channels["off-topic"];
  expect(await bot.say(`!github <#${channel.id}>`, { as: bot.users.mod })).toEqual([
    "You need the permission Manage Server.",
  ]);
  await bot.say(`!github <#${channel.id}>`);
  const [, path, secret] = /`(.+?)`.*`(.+?)`/.exec(bot.said(bot.world.dm(bot.users.owner))[0]);
  expect(bot.said().join()).not.toContain(secret);

  const push = JSON.stringify({
    ref: "refs/heads/main",
    compare: "https://github.com/ada/engine/compare/a...b",
    repository: { full_name: "ada/engine" },
    pusher: { name: "ada" },
    commits: [{ id: "0123456789abcdef", message: "Mend *it* for @everyone ✓\n\nAt length." }],
  });
  const deliver = async (delivery, { body = push, key = secret, event = "push", to = path } = {}) => {
    const signature = `sha256=${createHmac("sha256", key).update(body).digest("hex")}`;
    const headers = { "x-hub-signature-256": signature, "x-github-event": event, "x-github-delivery": delivery };
    return (await fetch(bot.worker.url + to, { method: "POST", headers, body })).status;
  };
  const refused = [
    deliver("1", { key: "guess" }),
    deliver("1", { to: `/github/${bot.channels.general.id}` }),
    deliver("1", { event: "ping" }),
    deliver("1", { body: "null" }),
    deliver(""),
  ];
  expect(await Promise.all(refused)).toEqual([401, 401, 200, 400, 400]);

  const held = bot.hold(isMessage("pushed"), "after");
  expect(await Promise.all([deliver("1"), deliver("1")])).toEqual([202, 202]);
  await held.reached;
  await bot.restart();
  await deliver("1");
  await deliver("2", { body: String(new URLSearchParams({ payload: push })) });
  await bot.idle();
  const text =
    "ada pushed 1 commit to main of **ada/engine**\n`0123456` Mend \\*it\\* for @everyone ✓\n<https://github.com/ada/engine/compare/a...b>";
  expect(bot.sent(channel)).toMatchObject(Array(2).fill({ content: text, mention_everyone: false }));

  await bot.say(`!github off <#${channel.id}>`);
  expect(await deliver("3")).toBe(401);
});

test.for([
  ["site", "/site/broken", "broken"],
  ["plain", "/plain/", "plainly broken"],
])("a route of %s that throws fails as any handler does", async ([name, path, message]) => {
  const bot = await startBot("routes");
  const visit = async () => expect((await clientOf(bot).get(path))[0]).toBe(500);
  await expect(bot.during(visit)).rejects.toThrow(message);
  expect(bot.errors("handler-failed")).toMatchObject([{ route: name, error: { message } }]);
  expect(bot.output).toContain(`Told: route ${name}, ${message}`);
});

test("a route's failure puts no secret in the log", async () => {
  const bot = await startBot("routes", { failOnError: false, env: { CLIENT_SECRET: "hush/hush" } });
  bot.stub("POST /oauth2/token", () => Response.json({ error: "invalid_grant" }, { status: 400 }));
  for (const path of ["callback", "printed", "leak"]) await bot.during(() => clientOf(bot).get(`/site/${path}`));
  expect(bot.errors("handler-failed")).toMatchObject([
    { error: { status: 400 } },
    { error: { message: expect.stringContaining("[hidden]") } },
  ]);
  expect(bot.output.join()).not.toContain("hush");
});
