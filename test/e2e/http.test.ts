import { expect, test } from "vitest";
import { HOUR, isMessage, startBot } from "../support/bot.ts";
import { pour, serve } from "../support/server.ts";

const pathOf = ({ url }) => url.split("?")[0];

test("a request that is a step is sent once, through a crash, a sleep and a deploy, and stores no secret", async () => {
  let count = 0;
  const answers = {
    "/count": () => `n${++count}`,
    "/SECRET/bytes": () => [302, { location: "/bytes?key=SECRET" }],
    "/bytes": () => [200, { "x-id": "7", "set-cookie": "id=SECRET" }, Buffer.from([0, 255])],
    "/teapot": () => [418, {}, "short and stout"],
    "/large": () => "a".repeat(1024 * 1024),
  };
  const server = await serve((seen) => answers[pathOf(seen)]());
  const bot = await startBot("http", { env: { API: server.url } });
  const held = bot.hold(isMessage("counts"), "after");
  bot.post("!run steps");
  await held.reached;
  await bot.during(() => bot.restart());
  const [first] = bot.said();
  const { counts, ...rest } = JSON.parse(first);
  expect(counts.sort()).toEqual(["n1", "n2"]);
  expect(rest).toEqual({
    bytes: [true, "7", 0, 255],
    refused: [true, 418, "short and stout"],
    large: expect.stringMatching(/^limit: The response to GET .* is 1048576 bytes.* inside ctx.once/),
  });
  expect(server.requests).toHaveLength(6);

  const storage = await bot.worker.miniflare.unsafeGetDurableObjectStorage("bot", "Scope", {
    name: `guild:${bot.guild.id}`,
  });
  const tables = await storage.exec("SELECT name FROM sqlite_master WHERE type = 'table' AND name LIKE 'edgecog%'");
  const stored = JSON.stringify(await Promise.all(tables.map(({ name }) => storage.exec(`SELECT * FROM ${name}`))));
  expect(stored).toContain(`http POST ${server.url}`);
  expect(stored).not.toContain("SECRET");

  await bot.restart({ KEY: "changed" });
  expect(await bot.skip(HOUR)).toEqual([first]);
  expect(server.requests).toHaveLength(6);

  const [second] = await bot.say("!run steps");
  await bot.restart({ INSERTED: "yes" });
  expect(await bot.skip(HOUR)).toEqual([second]);
  expect(server.requests.slice(12).map(({ body }) => body)).toEqual(['"inserted"']);
});

test("WebSockets, bounds, the guard, retries, cookies and digest auth work on workerd", async () => {
  let failures = 1;
  const answers = {
    "/silent": () => {},
    "/stall": (_seen, out) => void out.write("a"),
    "/pour": (_seen, out) => pour(out, "a".repeat(999)),
    "/cut": (_seen, out) => void out.write("a", () => out.destroy()),
    "/session": () => (failures-- > 0 ? [503] : [307, { location: "/inside", "set-cookie": "id=1" }]),
    "/inside": ({ headers }) =>
      headers.authorization ? headers.cookie : [401, { "www-authenticate": 'Digest realm="r", nonce="n"' }],
  };
  const server = await serve((seen, response) => answers[pathOf(seen)](seen, response));
  const bot = await startBot("http", { env: { API: server.url } });
  expect(await bot.say("!run socket")).toEqual(["hello Bearer SECRET|1,2|chat|400"]);
  expect(await bot.say("!run bounds")).toEqual([
    "http-timeout,http-timeout,http-timeout,http-size,http-size,http-network",
  ]);
  await expect.poll(() => server.requests.filter(({ closed }) => !closed)).toEqual([]);
  expect(await bot.say("!run guard")).toEqual(["http-address,http-address,http-address,https://example.com/"]);
  expect(await bot.say("!run session")).toEqual(["id=1"]);
  const { body, headers } = server.requests.at(-1);
  expect(headers["content-length"]).toBe(String(body.length));
  expect(await (await new Response(body, { headers }).formData()).get("file").text()).toBe("text");
  expect(bot.logs.worker).toEqual([]);
});

test("50 requests from five guilds, with one expired token, cause one refresh", async () => {
  let [issued, valid, refused] = [0, 1, 0];
  const allRefused = Promise.withResolvers();
  const server = await serve(async ({ url, headers }) => {
    if (url === "/token") return ++issued === 1 ? "t1" : allRefused.promise.then(() => `t${issued}`);
    if (headers.authorization === `Bearer t${valid}`) return `t${valid}`;
    // No 401 is given until every guild has used the old token, so that all of them meet the one refresh.
    if (++refused === 50) allRefused.resolve();
    await allRefused.promise;
    return [401];
  });
  const channels = [];
  const bot = await startBot("http", {
    env: { API: server.url },
    before({ world }) {
      for (let n = 0; n < 5; n++) world.addGuild(`G${n}`, (guild) => channels.push(guild.addChannel("a")));
    },
  });
  const askAll = async () =>
    (await bot.during(() => channels.map((channel) => bot.post("!run token", { channel })))).flatMap(({ content }) =>
      content.split(","),
    );
  expect(await askAll()).toEqual(Array(50).fill("t1"));
  valid = 2;
  expect(await askAll()).toEqual(Array(50).fill("t2"));
  expect([issued, refused, bot.logs.worker]).toEqual([2, 50, []]);
});
