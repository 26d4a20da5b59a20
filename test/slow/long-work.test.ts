// Plain loops of thousands of steps, ctx.each, and the pages of members and messages.
import { describe, expect, test } from "vitest";
import { HOUR, isMessage, MINUTE, SIMULATED, startBot } from "../support/bot.ts";
import { times } from "../support/crowds.ts";

const LONG = { timeout: 30 * MINUTE };
const isRoleCall = ({ method, path }) => method === "PUT" && path.includes("/roles/");

/** The guild has `size` members in all, the bot among them. */
async function start({ size = 0, ...options } = {}) {
  const before = ({ guild, addUser, world }) => {
    guild.editMember(world.bot.id, { roles: [guild.addRole("Top", ["Administrator"], { position: 99 }).id] });
    times(Math.max(0, size - guild.members.size), (n) => guild.addMember(addUser(`member${n}`)));
  };
  const bot = await startBot("long-work", { plan: "free", before, ...options });
  const role = bot.guild.addRole("Tea");
  const lengths = "SELECT length(log) AS n FROM edgecog_runs UNION ALL SELECT length(log) FROM edgecog_history";
  return Object.assign(bot, {
    holders: () => [...bot.guild.members.values()].filter(({ roles }) => roles.includes(role.id)).length,
    logLength: async () => (await bot.sql(`SELECT total(n) AS length FROM (${lengths})`))[0].length,
  });
}

describe("a plain loop", () => {
  test("gives a role to 1,500 members on the Free plan", SIMULATED, async () => {
    const bot = await start({ size: 1500 });
    expect([await bot.say("!plain Tea"), bot.holders(), bot.logs.worker]).toEqual([["Gave 1500"], 1500, []]);
    expect(bot.calls.filter(isRoleCall)).toHaveLength(1500);
  });

  test("counts for 400 turns, across a crash, and is not replayed for each", SIMULATED, async () => {
    const bot = await start();
    await bot.say("!game");
    for (let turn = 1; turn <= 400; turn++) {
      if (turn === 350) await bot.restart();
      await bot.say(String(turn));
    }
    expect(bot.calls.filter(({ path }) => path.includes("✅"))).toHaveLength(400);
    expect(bot.output.filter((line) => line === "Game from the top").length).toBeLessThan(25);
    expect(await bot.skip(HOUR + 1)).toEqual(["Over"]);
  });
});

describe("ctx.each", () => {
  test("takes each of 600 members once through crashes, and shows its progress", async () => {
    const bot = await start({ size: 600 });
    for (const [index, after] of [100, 260].entries()) {
      const held = bot.hold((call) => isRoleCall(call) && bot.holders() >= after, "after");
      await (index === 0 ? bot.post("!everyone Tea") : bot.restart());
      await held.reached;
    }
    await bot.during(() => bot.restart());
    await expect.poll(() => bot.said()).toEqual(["600 done", "600 done, 0 failed"]);
    const values = await bot.sql(
      "SELECT value, count(*) AS members FROM edgecog_values WHERE store LIKE '%taken' GROUP BY 1",
    );
    expect([bot.holders(), values]).toEqual([600, [{ value: "1", members: 600 }]]);
    expect(bot.calls.filter(isRoleCall)).toHaveLength(602);
  });

  test("goes past the limit on steps, and its history does not grow", { ...SIMULATED, timeout: 120_000 }, async () => {
    const bot = await start({ plan: "paid" });
    await bot.say("!add 13000");
    expect(await bot.logLength()).toBeLessThan(40_000);
    await bot.restart();
    expect([await bot.skip(HOUR), await bot.say("!count")]).toEqual([["13000 done, 0 failed"], ["13000"]]);
  });

  test("leaves room in the rate limit, and tells its progress once in five seconds", SIMULATED, async () => {
    const bot = await start({ size: 200, discord: { rateLimits: true } });
    const began = Date.now();
    bot.post("!everyone Tea");
    const delays = [];
    for (const holders of [20, 41, 62, 83]) {
      await expect.poll(() => bot.holders(), LONG).toBeGreaterThan(holders);
      const [at, given] = [Date.now(), bot.said().length];
      bot.post("!give Tea");
      await expect.poll(() => bot.said().length, { interval: 10 }).toBe(given + 1);
      delays.push(Date.now() - at);
    }
    await expect.poll(() => bot.said().at(-1), LONG).toBe("200 done, 0 failed");
    expect(Math.max(...delays)).toBeLessThan(300);
    const edits = bot.calls.filter(({ method }) => method === "PATCH").length;
    expect(edits).toBeGreaterThan(5);
    expect(edits).toBeLessThanOrEqual(1 + (Date.now() - began) / 5000);
  });

  test("goes on in new code, with each item's draws as they were", SIMULATED, async () => {
    const bot = await start({ replay: "always" });
    await bot.say("!say 4");
    await bot.skip("15s");
    await bot.restart({ VERSION: "new" });
    await bot.skip("1m");
    expect(bot.said().map((text) => text.slice(0, 6))).toEqual(["Line 0", "Line 1", "Item 2", "Item 3"]);
    expect(new Set(bot.said().map((text) => text.slice(7))).size).toBe(4);
    expect(bot.output).toContain("4 done, 0 failed");
  });

  test.for(["[1,0,2,3]", "[0,9,1,2,3]"])("is stopped if a deploy changes the items to %s", SIMULATED, async (ITEMS) => {
    const bot = await start({ failOnError: false });
    await bot.say("!say 4");
    await bot.skip("15s");
    await bot.restart({ VERSION: "new", ITEMS });
    expect(await bot.skip("1m")).toEqual([expect.stringContaining("I had to stop")]);
    expect(bot.errors("run-stopped")[0].error.message).toContain("no longer begins with the items that are done");
  });

  test("is not made again when a deploy adds another before it", SIMULATED, async () => {
    const bot = await start();
    await bot.say("!twice");
    await bot.restart({ VERSION: "new" });
    expect([await bot.skip(HOUR), await bot.say("!count")]).toEqual([["Told 1", "Told 2"], ["2"]]);
  });

  test("over members names the intent that it lacks", SIMULATED, async () => {
    const bot = await start();
    bot.fail(/^GET .*members$/, { status: 403, code: 50001 });
    await expect(bot.say("!everyone Tea")).rejects.toThrow("turn on the Server Members intent");
  });

  test("knows after a crash that an item has answered the interaction", SIMULATED, async () => {
    const bot = await start();
    await bot.slash("say", { size: 2 });
    await bot.skip("25s");
    await bot.restart();
    await bot.skip("1m");
    expect(bot.said().map((text) => text.slice(0, 6))).toEqual(["Line 0", "Line 1"]);
    expect(bot.calls.filter(({ body }) => JSON.stringify(body ?? "").includes("Done"))).toEqual([]);
  });

  test("counts the items that throw, keeps ten errors, and logs the first", SIMULATED, async () => {
    const bot = await start({ replay: "always" });
    await bot.say("!odds 30");
    for (const _ of [1, 2]) await bot.skip("8m").then(() => bot.restart());
    const errors = times(10, (n) => `Error: ${2 * n + 1}`);
    expect(await bot.skip(HOUR)).toEqual([`15 done, 15 failed: ${errors} true`]);
    expect(bot.logs.worker.filter(({ event }) => event)).toMatchObject([
      { level: "warn", event: "progress-failed", command: "odds" },
      { level: "warn", event: "item-failed", command: "odds", error: { message: "1" } },
    ]);
  });

  test("works inside another, and beside another, across crashes", SIMULATED, async () => {
    const bot = await start({ replay: "always" });
    await bot.say("!nested");
    for (const _ of times(4, String)) await bot.restart().then(() => bot.skip("61s"));
    expect(bot.said().toSorted()).toEqual(["Both", ..."x1a x1b x2a x2b y1a y1b y2a y2b".split(" ")]);
  });

  test(
    "drops an item's lost race, finishes what it did not await, and leaves the watched message",
    SIMULATED,
    async () => {
      const bot = await start({ replay: "always" });
      const [rules] = await bot.ask("!quiz");
      await bot.say("a");
      expect(await bot.skip("6s")).toEqual(["You said a", "Two?"]);
      await bot.say("b");
      expect(await bot.skip("6s")).toEqual(["You said b"]);
      await bot.restart();
      expect((await bot.react("👍", { message: rules }))[0].content).toBe("true");
    },
  );

  test("waits out an outage, and sends each message once", SIMULATED, async () => {
    const bot = await start();
    await bot.say("!night");
    bot.fail(isMessage("Night 7"), { status: 503, times: 8 });
    await bot.skip(HOUR + 10 * MINUTE);
    expect(bot.said()).toEqual([...times(30, (n) => `Night ${n}`), "30 done, 0 failed"]);
  });

  test.for([
    ["!stream", /takes a list, guild\.members\(\) or channel\.history\(\)/],
    ["!inside", /cannot be used inside ctx\.once/],
    ["!late", /after its item of ctx\.each had ended.*ctx\.sleep/],
  ])("refuses %s", SIMULATED, async ([text, message]) => {
    await expect((await start()).say(text)).rejects.toThrow(message);
  });
});

describe("a channel's history", () => {
  async function filled() {
    const bot = await start();
    const messages = times(250, (n) => bot.post(`${n}`));
    const read = async (options) => {
      await bot.say(`!history ${JSON.stringify({ before: bot.post("end").id, ...options })}`);
      return JSON.parse(bot.output.at(-1));
    };
    return { bot, messages, read };
  }
  const down = (from, to) => times(from - to + 1, (n) => `${from - n}`);

  test("comes newest first, within its limit and bounds", SIMULATED, async () => {
    const { bot, messages, read } = await filled();
    expect(await read({})).toEqual(down(249, 0));
    expect(await read({ before: messages[240].id, limit: 130 })).toEqual(down(239, 110));
    expect(await read({ before: messages[240].id, after: messages[20].id })).toEqual(down(239, 21));
    expect(await read({ limit: 0 })).toEqual([]);
    await bot.skip(HOUR);
    const since = Date.now() + HOUR - MINUTE;
    bot.post("new");
    expect(await read({ since })).toEqual(["new"]);
    await expect(read({ limit: -1 })).rejects.toThrow("Give a whole number");
  });

  test("loses no message to an item that deletes it", SIMULATED, async () => {
    const { bot } = await filled();
    await bot.say("!sweep");
    expect(bot.messages().map(({ content }) => content)).toEqual(["251 done, 0 failed"]);
  });
});
