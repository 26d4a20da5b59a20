import { once } from "node:events";
import { createServer } from "node:http";
import { describe, expect, onTestFinished, test } from "vitest";
import { SIMULATED, startBot } from "../support/bot.ts";
import { logged } from "../support/catching-up.ts";

const messagesOf = (bot, event) => logged(bot, event).map(({ message }) => message);
const containing = (text) => expect.arrayContaining([expect.stringContaining(text)]);

/** A gateway that answers each upgrade with 403, and notes who asked. */
async function refusingGateway() {
  const agents = [];
  const server = createServer((request, response) => {
    agents.push(request.headers["user-agent"]);
    response.writeHead(403, { connection: "close" }).end("error code: 1010");
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return { url: `ws://127.0.0.1:${server.address().port}`, agents };
}

describe.for([false, true])("the bridge (hosted: %s)", (isHosted) => {
  test("logs the reason for a close, and the status of a refused upgrade", async () => {
    const { url, agents } = await refusingGateway();
    const before = ({ discord }) => Object.assign(discord.gateway, { resumeUrl: url });
    const bot = await startBot("basics", { isHosted, before });
    const [{ socket }] = bot.discord.gateway.sessions.values();
    socket.close(4008, `Rate limited, ${bot.discord.token}.`);
    await expect.poll(() => messagesOf(bot, "disconnected").length).toBeGreaterThan(1);
    expect(messagesOf(bot, "disconnected").slice(0, 2)).toEqual([
      expect.stringContaining("4008: Rate limited, [hidden]."),
      expect.stringContaining("403"),
    ]);
    // A Worker cannot give the constructor of a WebSocket any headers.
    if (!isHosted) expect(agents[0]).toMatch(/^DiscordBot \(edgecog, /);
  });

  test("logs why it has left a connection by itself", SIMULATED, async () => {
    const bot = await startBot("basics", { isHosted, discord: { heartbeatMs: 400 } });
    const { gateway } = bot.discord;
    gateway.deafen();
    await expect.poll(() => messagesOf(bot, "disconnected")).toEqual(containing("heartbeat"));
    gateway.beginOutage();
    await expect.poll(() => messagesOf(bot, "disconnected"), { timeout: 90_000 }).toEqual(containing("hello"));
  });

  test("gives Discord's reason with a fatal close code", async () => {
    const bot = await startBot("basics", { isHosted });
    const [{ socket }] = bot.discord.gateway.sessions.values();
    socket.close(4013, "Intent 30 is retired.");
    await expect.poll(() => messagesOf(bot, "fatal")).toEqual(containing("Intent 30 is retired."));
  });

  describe("while /gateway/bot asks for a wait of hours", () => {
    async function startLimited() {
      const bot = await startBot("basics", { isHosted });
      const until = bot.world.now() + 3 * 3_600_000;
      const refusal = { status: 429, headers: { "retry-after": "10800" } };
      bot.stub(
        ({ path }) => path === "/gateway/bot" && bot.world.now() < until,
        () => Response.json({ message: "You are being rate limited." }, refusal),
      );
      await bot.renewBridge();
      return bot;
    }

    test("resumes its session, sifts, and does not ask again", SIMULATED, async () => {
      const bot = await startLimited();
      bot.post("!ping");
      await expect.poll(() => bot.said()).toEqual(["Pong"]);
      await bot.idle();
      const { forwarded } = await bot.counters();
      await bot.say("hello");
      expect((await bot.counters()).forwarded).toBe(forwarded);
      expect(messagesOf(bot, "discord-unreachable")).toEqual(containing("a wait of 10800 s"));
      expect(bot.calls.filter(({ status }) => status === 429)).toHaveLength(1);
    });

    test("starts no new session until the wait is over, and then catches up", SIMULATED, async () => {
      const bot = await startLimited();
      await expect.poll(() => logged(bot, "resumed")).toHaveLength(1);
      const said = await bot.loseSession(async () => {
        await bot.skip("179m");
        bot.post("!ping");
        await bot.skip("2m");
      });
      expect([said, bot.calls.filter(({ status }) => status === 429).length]).toEqual([["Pong"], 1]);
    });
  });

  test("logs a list for `before` that Discord refuses", SIMULATED, async () => {
    const bot = await startBot("sifted", { isHosted });
    bot.fail(/^GET \/guilds\/\d+\/roles$/);
    await bot.say("!on memory");
    await expect.poll(() => messagesOf(bot, "listing-failed")).toEqual(containing("500"));
  });
});
