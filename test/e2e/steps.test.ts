import { describe, expect, test } from "vitest";
import { DAY, HOUR, isMessage, SIMULATED, startBot } from "../support/bot.ts";

describe("a run that is cut off", () => {
  test.each([
    ["halfway", "before"],
    ["halfway", "after"],
    ["done", "after"],
  ])("at the message %j, %s Discord acts, does each thing once", async (text, when) => {
    const bot = await startBot("steps");
    const held = bot.hold(isMessage(text), when);
    bot.post("!work");
    await held.reached;
    await bot.during(() => bot.restart());
    expect(bot.said()).toEqual([expect.stringMatching(/^halfway/), "done 1 1 1"]);
  });

  test("after the scope took it over is finished by alarm, with nothing else to wake it", SIMULATED, async () => {
    const bot = await startBot("steps");
    bot.outside.shut("/slow");
    bot.post("!slow");
    await expect
      .poll(async () => [bot.outside.hits["/slow"], (await bot.stack.bridge.health()).journal.events])
      .toEqual([1, 0]);
    await bot.stack.bridge.stop();
    await bot.worker.kill();
    bot.outside.open("/slow");
    await bot.worker.start();
    await expect.poll(() => bot.said()).toEqual(["slow done"]);
    expect(bot.outside.hits).toEqual({ "/before": 1, "/slow": 2 });
  });

  test("after a delete takes the missing message as deleted", SIMULATED, async () => {
    const bot = await startBot("steps");
    const held = bot.hold(({ method }) => method === "DELETE", "after");
    bot.post("!tidy");
    await held.reached;
    await bot.during(() => bot.restart());
    expect(bot.said()).toEqual(["tidied"]);
  });

  test("every time is set aside and reported, while its neighbours finish", async () => {
    const bot = await startBot("steps", { failOnError: false });
    await bot.during(() => ["!work", "!poison", "!ping"].map((text) => bot.post(text)));
    expect(
      bot
        .said()
        .filter((text) => !text.startsWith("halfway"))
        .sort(),
    ).toEqual(["I tried that several times and could not finish it, so I have stopped.", "Pong", "done 1 1 1"]);
    await expect.poll(() => bot.errors("run-set-aside")).toMatchObject([{ command: "poison" }]);
    expect(bot.outside.hits["/poison"]).toBeLessThanOrEqual(6);
  });
});

test("a run that cannot reach another scope waits for it, and then writes once", SIMULATED, async () => {
  const bot = await startBot("steps");
  await bot.restart({ BROKEN_SCOPE: "bot" });
  bot.post("!work");
  await expect.poll(() => bot.errors("run-stalled").length).toBeGreaterThan(0);
  await bot.restart({ BROKEN_SCOPE: "none" });
  await expect.poll(() => bot.said().slice(1)).toEqual(["done 1 1 1"]);
});

test("chance, time and outside work are the same after a restart", async () => {
  const bot = await startBot("steps");
  const [before] = await bot.say("!chance");
  await bot.restart();
  expect(await bot.skip(HOUR)).toEqual([before]);
  const [first, second, , draws] = JSON.parse(before);
  expect(first).not.toBe(second);
  expect([draws, bot.outside.hits["/draw"]]).toEqual([1, 1]);
  expect(JSON.parse((await bot.say("!chance"))[0])[0]).not.toBe(first);
});

test("a sleep ends by alarm, in real time", async () => {
  const bot = await startBot("steps");
  bot.post("!blink");
  await expect.poll(() => bot.said()).toEqual(["blinked"]);
});

test("going to sleep runs no catch and no finally", SIMULATED, async () => {
  const bot = await startBot("steps");
  await bot.say("!guarded");
  expect([await bot.skip(HOUR), bot.outside.hits]).toEqual([["round 1"], {}]);
  await bot.restart();
  expect([await bot.skip(HOUR), bot.outside.hits]).toEqual([["round 2"], { "/finally": 1 }]);
});

test("branches keep their own results, and a race its winner", async () => {
  const bot = await startBot("steps");
  await bot.say("!branches");
  expect(await bot.skip(3 * HOUR)).toEqual(["11,1"]);
  await bot.say("!race");
  await bot.say("quick");
  expect(await bot.skip(2 * DAY)).toEqual(["message"]);
  await bot.say("!race");
  expect(await bot.skip(2 * DAY)).toEqual(["sleep"]);
});

test("a branch that is busy outside any step goes on beside a sleep", async () => {
  const bot = await startBot("steps", { failOnError: false });
  bot.outside.shut("/stray");
  expect(await bot.say("!stray")).toEqual([]);
  bot.outside.open("/stray");
  await expect.poll(() => bot.said()).toEqual(["stray"]);
  await bot.idle();
  await bot.skip(HOUR);
  expect(bot.said()).toEqual(["stray", "both"]);
});

test("a failed step fails the same way when it is replayed", SIMULATED, async () => {
  const bot = await startBot("steps");
  const expected = ["sold out: no tea, 404 10003, true"];
  expect(await bot.say("!failing")).toEqual(expected);
  await bot.restart();
  expect([await bot.skip(HOUR), bot.outside.hits["/shop"]]).toEqual([expected, 1]);
});

test("a step inside once is not mistaken for a later one", async () => {
  const bot = await startBot("steps");
  await bot.say("!nested");
  expect(await bot.skip(HOUR)).toEqual(["2"]);
});

test("a write or a draw beside once is not taken for one inside it", async () => {
  const bot = await startBot("steps");
  const before = await bot.say("!sibling");
  expect([before, await bot.skip(HOUR)]).toEqual([[expect.stringMatching(/ 1$/)], before]);
});

test("a sleep inside once is refused", async () => {
  const bot = await startBot("steps", { failOnError: false });
  await bot.say("!inside");
  await expect
    .poll(() => bot.errors("handler-failed")[0]?.error.message)
    .toMatch(/cannot sleep or wait inside ctx.once/);
});

test("a wait that lost a race does not swallow the next answer", async () => {
  const bot = await startBot("steps");
  await bot.say("!patient");
  await bot.skip(HOUR + 1000);
  expect(await bot.say("first")).toEqual(["Got first"]);
});

test("a message that falls due while Discord is down is sent when it is back", SIMULATED, async () => {
  const bot = await startBot("steps");
  await bot.say("!guarded");
  bot.discord.intercept = () => new Response("", { status: 503 });
  expect([await bot.skip(HOUR + 1), bot.errors("run-stalled").length]).toEqual([[], 1]);
  bot.discord.intercept = undefined;
  await expect.poll(() => bot.said()).toEqual(["round 1"]);
  expect(bot.outside.hits).toEqual({});
});

test("175 runs of one handler are woken at a time, and the rest do not spin the alarm", async () => {
  const bot = await startBot("steps");
  await bot.during(() => Array.from({ length: 250 }, () => bot.post("!crowd")));
  bot.outside.shut("/crowd");
  await bot.worker.status(2 * HOUR);
  await expect.poll(() => bot.outside.hits["/crowd"]).toBe(175);
  expect((await bot.worker.tool("counts")).alarms).toBeLessThan(5);
  expect(bot.outside.hits["/crowd"]).toBe(175);
  await bot.during(() => bot.outside.open("/crowd"));
  expect(bot.outside.hits["/crowd"]).toBe(250);
});

test("a run that wakes after a deploy goes on where it safely can, and otherwise ends clearly", SIMULATED, async () => {
  const bot = await startBot("steps", { failOnError: false });
  const ended =
    "I was updated in the middle of this, and can't safely go on. Part of it may be done, so check before you start again.";
  const outcomes = {};
  for (const VERSION of ["reworded", "inserted", "trimmed", "unclear", "removed"]) {
    const channel = bot.guild.addChannel(VERSION);
    await bot.restart({ VERSION: "old" });
    await bot.say("!versioned", { channel });
    await bot.restart({ VERSION });
    await bot.skip(2 * DAY);
    outcomes[VERSION] = bot.said(channel);
  }
  expect(outcomes).toEqual({
    reworded: ["first, edited"],
    inserted: ["first, edited", "inserted"],
    trimmed: ["first, edited"],
    unclear: ["first", ended],
    removed: ["first", ended],
  });
  expect([await bot.say("!totals"), bot.errors("run-changed").length]).toEqual([["5 0 0"], 2]);
});

test.each([
  ["!endless", /25000 steps, the limit.*ctx\.each/],
  ["!huge", /"once huge" is 11000\d\d bytes, and the limit is 1048576/],
])("%s meets a stated limit", SIMULATED, async (text, message) => {
  const bot = await startBot("steps", { failOnError: false });
  expect(await bot.say(text)).toEqual([expect.stringContaining("went wrong")]);
  await expect
    .poll(() => bot.errors("handler-failed"))
    .toMatchObject([{ error: { code: "limit", message: expect.stringMatching(message) } }]);
});
