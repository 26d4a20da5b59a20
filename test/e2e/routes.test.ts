import { createHmac } from "node:crypto";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startBot } from "../support/bot.ts";

function post(bot, payload, { secret = bot.stack.secret, age = 0, sent } = {}) {
  const body = typeof payload === "string" ? payload : JSON.stringify(payload);
  const timestamp = String(Math.floor(Date.now() / 1000) - age);
  const signature = createHmac("sha256", secret).update(`${timestamp}.${body}`).digest("hex");
  const headers = { "x-edgecog-timestamp": timestamp, "x-edgecog-signature": signature };
  return fetch(`${bot.worker.url}/gateway`, { method: "POST", headers, body: sent ?? body, duplex: "half" });
}

const batch = (bot, events) => ({
  version: 1,
  botId: bot.world.bot.id,
  deliveries: [{ scope: `guild:${bot.guild.id}`, events }],
});

function ping(bot) {
  const data = { ...bot.post("!ping"), guild_id: bot.guild.id };
  return { key: data.id, type: "MESSAGE_CREATE", epoch: "e", data };
}

const interact = (bot, body, headers) => fetch(`${bot.worker.url}/interactions`, { method: "POST", body, headers });

describe("refusals", () => {
  let bot;
  beforeAll(async () => {
    bot = await startBot("basics", { start: false, shared: true });
  });
  afterAll(() => bot.stop());

  const large = "x".repeat(2 * 1024 * 1024 + 1);
  test.each([
    ["no signature", 401, () => fetch(`${bot.worker.url}/gateway`, { method: "POST", body: "{}" })],
    ["an unsigned question for the intents", 401, () => fetch(`${bot.worker.url}/gateway`)],
    ["an unsigned control socket", 401, () => fetch(`${bot.worker.url}/gateway/control`)],
    ["another secret", 401, () => post(bot, batch(bot, [ping(bot)]), { secret: "other" })],
    ["a changed body", 401, () => post(bot, batch(bot, []), { sent: JSON.stringify(batch(bot, [ping(bot)])) })],
    ["an old timestamp", 401, () => post(bot, batch(bot, [ping(bot)]), { age: 310 })],
    ["a timestamp from the future", 401, () => post(bot, batch(bot, [ping(bot)]), { age: -310 })],
    ["text that is no JSON", 400, () => post(bot, "{")],
    ["JSON that is no batch", 400, () => post(bot, "null")],
    [
      "a scope that cannot be",
      400,
      () => post(bot, { version: 1, botId: "1", deliveries: [{ scope: "x", events: [ping(bot)] }] }),
    ],
    ["another protocol version", 400, () => post(bot, { ...batch(bot, [ping(bot)]), version: 2 })],
    ["too many events", 413, () => post(bot, batch(bot, Array(101).fill(ping(bot))))],
    ["too large a body", 413, () => post(bot, large)],
    ["too large a body of unstated length", 413, () => post(bot, large, { sent: new Blob([large]).stream() })],
    ["an unsigned interaction", 401, () => interact(bot, '{"type":1}')],
    ["a changed interaction", 401, () => interact(bot, '{"type":1} ', bot.discord.sign('{"type":1}'))],
    [
      "an old interaction",
      401,
      () => interact(bot, '{"type":1}', bot.discord.sign('{"type":1}', Date.now() - 310_000)),
    ],
    ["a malformed interaction", 400, () => interact(bot, "[", bot.discord.sign("["))],
    [
      "an interaction with no user",
      400,
      () => interact(bot, '{"type":2,"id":"1"}', bot.discord.sign('{"type":2,"id":"1"}')),
    ],
    ["too large an interaction", 413, () => interact(bot, large, bot.discord.sign(large))],
  ])("%s gets %i, and wakes no scope", async (_, status, send) => {
    expect((await send()).status).toBe(status);
    expect((await bot.worker.tool("counts")).started).toBe(0);
  });

  test("Discord's PING wakes no scope, and health wakes only the bot's own", async () => {
    expect(await (await interact(bot, '{"type":1}', bot.discord.sign('{"type":1}'))).json()).toEqual({ type: 1 });
    expect((await bot.worker.tool("counts")).started).toBe(0);
    expect(await (await fetch(`${bot.worker.url}/health`)).json()).toEqual({ ok: true, protocol: 1 });
    expect((await bot.worker.tool("counts")).started).toBe(1);
  });
});

test("one bad event does not fail its batch, and a repeated batch runs nothing again", async () => {
  const bot = await startBot("basics", { start: false });
  const odd = { key: "k", type: "GUILD_MEMBER_UPDATE", epoch: "e", data: { user_id: bot.world.bot.id } };
  const body = batch(bot, [null, { ...ping(bot), data: { id: 1 } }, odd, ping(bot)]);
  for (const _ of [1, 2]) expect(await (await post(bot, body)).json()).toEqual({ failed: [], late: 0, malformed: 2 });
  await expect.poll(() => bot.said()).toEqual(["Pong"]);
  expect(bot.discord.calls).toHaveLength(1);
  // The guild's scope, and the bot scope, which it asks what is loaded.
  expect((await bot.worker.tool("counts")).started).toBe(2);
});

test.each(["BRIDGE_SECRET", "DISCORD_TOKEN"])(
  "without %s, everything is refused and the log names it",
  async (name) => {
    const bot = await startBot("basics", { start: false, env: { [name]: "" } });
    for (const secret of ["", bot.stack.secret])
      expect((await post(bot, batch(bot, [ping(bot)]), { secret })).status).toBe(503);
    expect((await fetch(`${bot.worker.url}/health`)).status).toBe(503);
    await expect.poll(() => bot.errors("missing-setting")[0]).toMatchObject({ missing: [name] });
    expect((await bot.worker.tool("counts")).started).toBe(0);
  },
);

test("without DISCORD_PUBLIC_KEY, interactions are refused", async () => {
  const bot = await startBot("basics", { start: false, env: { DISCORD_PUBLIC_KEY: "" } });
  expect((await interact(bot, '{"type":1}', bot.discord.sign('{"type":1}'))).status).toBe(503);
  await expect.poll(() => bot.errors("missing-setting")[0]).toMatchObject({ missing: ["DISCORD_PUBLIC_KEY"] });
});
