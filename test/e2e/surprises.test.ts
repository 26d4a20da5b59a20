// Time, chance and timers are safe in a handler, and what cannot be made safe is reported with its fix.
import { describe, expect, test } from "vitest";
import { DAY, HOUR, SIMULATED, startBot } from "../support/bot.ts";

const start = (options) => startBot("surprises", options);
const deploy = (bot, VERSION, id = VERSION) => bot.during(() => bot.restart({ VERSION, CF_VERSION_METADATA: { id } }));

test("each of the runtime's sources of time and chance gives a replay what it gave before", async () => {
  const bot = await start({ replay: "always" });
  const sources = ["bytes", "bytes", "node", "marks", "stopwatch", "format", "parts", "temporal", "timeout"];
  for (const source of sources) await bot.say(`!${source}`);
  const [one, other] = bot.said();
  await bot.restart();
  expect(await bot.skip(HOUR)).toEqual(sources.map(() => "true"));
  expect(one).not.toBe(other);
  expect(new Set(one.split(",")).size).toBeGreaterThan(25);
});

describe("outside work that a replay repeats", () => {
  test.for([
    ["!fetched", "a fetch from outside.example"],
    ["!requested", "a fetch from outside.example"],
    ["!keyed", "crypto.subtle.generateKey"],
  ])("in %s fails the test, with a warning that names ctx.once", async ([text, what]) => {
    const bot = await start();
    await bot.say(text);
    await expect(bot.say("An answer")).rejects.toThrow(new RegExp(`repeated ${what}.*ctx\\.once`));
    expect(bot.errors("work-repeated")).toMatchObject([{ level: "warn", command: text.slice(1) }]);
    expect(JSON.stringify(bot.logs.worker)).not.toContain("hush");
  });

  test("is not found in ctx.once", SIMULATED, async () => {
    const bot = await start();
    await bot.say("!recorded");
    await bot.say("An answer");
    expect(bot.logs.worker).toEqual([]);
  });
});

describe("a timer", () => {
  const LATE = /after its handler had ended.*ctx\.sleep/;

  test("that takes a step after its run has ended fails the test, and names ctx.sleep", async () => {
    const bot = await start();
    await expect(bot.say("!soon")).rejects.toThrow(LATE);
    await bot.say("!later");
    await expect(bot.skip("2m")).rejects.toThrow(LATE);
    expect(bot.errors("step-too-late").map(({ command }) => command)).toEqual(["soon", "later"]);
  });

  test("rings beside a wait after a crash, and wins its race", async () => {
    const bot = await start({ replay: "always" });
    await bot.say("!hint");
    await bot.restart();
    expect([await bot.skip("10s"), await bot.skip("21s")]).toEqual([[], ["Hint"]]);
    await bot.restart();
    expect(await bot.skip("30s")).toEqual(["Too slow"]);
  });

  test("of an AbortSignal outlasts sleeps", SIMULATED, async () => {
    const bot = await start();
    await bot.say("!patient");
    await bot.restart();
    expect(await bot.skip("10m")).toEqual(["Tried", "Tried"]);
  });

  test("that repeats is stopped at its first late step", SIMULATED, async () => {
    const bot = await start({ failOnError: false });
    await bot.say("!ticking");
    const began = Date.now();
    await expect.poll(() => Date.now()).toBeGreaterThan(began + 3000);
    expect(bot.output.filter((line) => line === "Refused")).toHaveLength(1);
  });

  test.for([false, true])("edits a countdown beside a wait, whose answer is handled (crash: %s)", async (crashes) => {
    const bot = await start({ replay: "always" });
    bot.post("!countdown");
    await expect.poll(() => bot.said()).toEqual(["96"]);
    if (crashes) await bot.restart();
    expect(await bot.say("Tea")).toEqual([expect.stringMatching(/^Tea with 9[0-8] left$/)]);
    const shown = bot.calls.filter(({ method }) => method === "PATCH").map(({ body }) => body.content);
    expect([shown.slice(0, 2), bot.logs.worker]).toEqual([["98", "96"], []]);
  });
});

describe("only a sleep that has lost a race is dropped", () => {
  test("after ctx.ask, which races two waits", SIMULATED, async () => {
    const bot = await start();
    await bot.say("!mute");
    await bot.click("Why?");
    await bot.submit({ why: "Noise" });
    await bot.restart();
    expect(await bot.skip("10m")).toContain("Unmuted");
  });

  test("after the handler's own race", SIMULATED, async () => {
    const bot = await start();
    await bot.say("!raced");
    expect([await bot.skip(DAY), bot.logs.worker]).toEqual([["Kept"], []]);
  });
});

describe("a deploy that changes a recorded write", () => {
  test("has both values logged, once for each handler and version", SIMULATED, async () => {
    const bot = await start();
    const elsewhere = { channel: bot.addGuild("Other").addChannel("a") };
    for (const where of [{}, { as: bot.users.ada }, elsewhere]) await bot.say("!deposit", where);
    for (const text of ["!reword", "!refactor"]) await bot.say(text);
    await bot.skip("30m");
    await bot.say("!reword");
    await deploy(bot, "new");
    await bot.skip("31m");
    const lines = () =>
      bot.errors("write-changed").map(({ level, command, recorded, found }) => [level, command, recorded, found]);
    const reworded = ["warn", "reword", expect.stringMatching(/"Hi"/), expect.stringMatching(/"Hello"/)];
    expect(lines()).toEqual([
      ["warn", "deposit", expect.stringMatching(/member:coins \d+: 950$/), expect.stringMatching(/coins \d+: 500$/)],
      reworded,
    ]);
    await deploy(bot, "new", "newer");
    await bot.skip("30m");
    expect(lines().slice(2)).toEqual([reworded]);
  });

  test.for([
    ["!charge", "[50] in INSERT", "[500] in INSERT"],
    ["!plan", '{"price":50}', '{"price":500}'],
    ["!ramble", "Pay 50?", "Pay 500?"],
  ])("in %s has the part logged that differs", SIMULATED, async ([text, ...parts]) => {
    const bot = await start();
    await bot.say(text);
    await deploy(bot, "new");
    await bot.skip(HOUR + 1);
    const [recorded, found] = parts.map((part) => expect.stringContaining(part));
    expect(bot.errors("write-changed")).toMatchObject([{ recorded, found }]);
  });

  test("does not double a week's sleep when it adds short sleeps and writes before that", SIMULATED, async () => {
    const bot = await start();
    await bot.say("!week");
    await deploy(bot, "new");
    expect([await bot.skip(7 * DAY - 5000), await bot.skip(6000), bot.said()]).toEqual([[], ["Now"], ["Now"]]);
  });

  test("that only shortens the sleep leaves it as it was, and makes the next write once", SIMULATED, async () => {
    const bot = await start();
    await bot.say("!shorter");
    await deploy(bot, "new");
    expect([await bot.skip(DAY - 5000), await bot.skip(6000), await bot.skip(HOUR)]).toEqual([
      [],
      ["Again"],
      ["Again"],
    ]);
  });
});

test(
  "a job and a sleep that fell due without their code go on at the first tick after it is back",
  SIMULATED,
  async () => {
    const bot = await start();
    for (const text of ["!ring", "!nap"]) await bot.say(text);
    await deploy(bot, "lacking");
    await bot.skip("10h");
    await deploy(bot, "back");
    await bot.cron();
    expect(bot.said().toSorted()).toEqual(["Awake", "Ring"]);
  },
);

describe("a lock with a bucket", () => {
  test("has one holder for a user in a guild and in a DM, across a crash", async () => {
    const bot = await start();
    const dm = bot.dm(bot.users.owner);
    for (const where of [{}, { channel: dm }, {}, { as: bot.users.ada }]) await bot.say("!spend", where);
    await bot.restart();
    await bot.skip("70s");
    expect([bot.said().toSorted(), bot.said(dm)]).toEqual([["0 left", "0 left", "Too poor"], ["Too poor"]]);
  });

  test("has one holder in the whole bot, which a route can be", SIMULATED, async () => {
    const bot = await start();
    const channel = bot.addGuild("Other").addChannel("a");
    bot.outside.shut("/gate");
    const answer = bot.fetch("/surprises/");
    await expect.poll(() => bot.outside.hits["/gate"]).toBe(1);
    await bot.say("!spendall");
    await bot.say("!spendall", { channel });
    expect(await bot.skip("2m")).toEqual([]);
    bot.outside.open("/gate");
    expect((await answer).status).toBe(200);
    await bot.idle();
    await bot.skip("70s");
    expect([bot.said(), bot.said(channel)]).toEqual([["0 left"], ["Too poor"]]);
  });

  test("that does not exist is refused", SIMULATED, async () => {
    await expect((await start()).say("!spendwrong")).rejects.toThrow('no bucket "member". Use "user" or "global"');
  });
});
