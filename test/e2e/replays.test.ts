import { describe, expect, test } from "vitest";
import { DAY, HOUR, isMessage, SIMULATED, startBot } from "../support/bot.ts";

const ENDED =
  "I was updated in the middle of this, and can't safely go on. Part of it may be done, so check before you start again.";
const stateOf = async (bot) => JSON.parse((await bot.say("!state"))[0]);
const deploy = (bot, VERSION = "new") => bot.during(() => bot.restart({ VERSION }));

describe("a replay gives the handler the same world", () => {
  test.each([
    ["!deposit", "coins"],
    ["!deposit-afar", "wallet"],
  ])("in %s, an update's callback sees its value again, and stores nothing", async (text, from) => {
    const bot = await startBot("replays");
    await bot.say(text);
    await bot.click("Yes");
    expect(await stateOf(bot)).toMatchObject({ [from]: 0, bank: 1000 });
  });

  test("a callback that threw sees its value again too", async () => {
    const bot = await startBot("replays");
    await bot.say("!overdraw");
    await bot.say("!buy");
    expect(await bot.skip(HOUR)).toEqual(["4000 short"]);
  });

  test("time and chance in a callback are the same, and differ from run to run", SIMULATED, async () => {
    const bot = await startBot("replays");
    const said = [...(await bot.say("!gamble")), ...(await bot.say("!gamble"))];
    await bot.restart();
    expect(await bot.skip(HOUR)).toEqual(said);
    const draws = said.flatMap((text) => text.split(",").filter((_, index) => index !== 2 && index !== 3));
    expect(new Set(draws).size).toBe(8);
    expect(draws[2]).toMatch(/^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/);
  });

  test.each(["!random", "!uuid", "!time", "!lucky", "!bytes"])("%s pays one winner", SIMULATED, async (text) => {
    const bot = await startBot("replays");
    const [announced] = await bot.say(text);
    await bot.restart();
    expect(await bot.skip("30s")).toEqual([announced.replace("wins", "has won")]);
    expect(await stateOf(bot)).toMatchObject({ winners: 1 });
  });

  test("an event's id does not foretell its draws", async () => {
    const draws = [];
    for (const _ of [1, 2]) {
      const bot = await startBot("replays");
      const message = { ...bot.post("chatter"), id: "1400000000000000000", content: "!random", guild_id: bot.guild.id };
      await bot.during(() => bot.world.emit("dispatch", "MESSAGE_CREATE", message));
      draws.push(bot.said()[0]);
      await bot.stop();
    }
    expect(draws).toEqual([expect.stringMatching(/wins/), expect.not.stringContaining(draws[0])]);
  });

  test("the clock still moves between steps, and dates are dates", async () => {
    const bot = await startBot("replays");
    await bot.say("!stopwatch");
    expect(await bot.skip(HOUR)).toEqual(["true 1970-01-01T00:00:00.000Z true"]);
  });

  test("time and chance count as no steps", async () => {
    const bot = await startBot("replays");
    await bot.say("!filter");
    expect(await bot.skip(HOUR)).toEqual(["1200 rows"]);
  });

  test.each([
    ["!invalid", "n"],
    ["!namesakes", "false,true"],
  ])("%s takes the same branch on its error", SIMULATED, async (text, seen) => {
    const bot = await startBot("replays");
    await bot.say(text);
    await bot.restart();
    expect(await bot.skip(HOUR)).toEqual([seen]);
  });
});

describe("no write is made twice", () => {
  test.each([
    ["a statement gets another column", "!note", { rows: 1 }],
    ["typing is dropped and the price is raised", "!buy", { coins: 900 }],
    ["another write is added before it", "!counted", { coins: 900, count: 1 }],
    ["one helper makes it and another that is added", "!helper", { coins: 905 }],
    ["a test of the balance is added before it", "!guard", { coins: 900 }],
    ["an added write's result is stored", "!returning", { coins: 900, count: 1 }],
    ["a query of what it deletes gets another column", "!sweep", { rows: 0, count: 1 }],
  ])("when %s, the run goes on", SIMULATED, async (_, text, state) => {
    const bot = await startBot("replays");
    await bot.say(text);
    await deploy(bot);
    expect(await bot.skip(DAY)).toEqual([...(text === "!counted" ? ["Hi"] : []), "done"]);
    expect(await stateOf(bot)).toMatchObject(state);
  });

  test(
    "a lock that one branch takes after the deploy is not taken again behind the other's sleep",
    SIMULATED,
    async () => {
      const bot = await startBot("replays");
      await bot.say("!branches");
      await bot.skip("10m");
      await deploy(bot);
      expect(await bot.skip(DAY)).toEqual(["done"]);
      expect(await stateOf(bot)).toMatchObject({ coins: 1005 });
    },
  );

  test.each(["!stretched", "!shrunk"])("the sleeps of %s do not cut short a later one", SIMULATED, async (text) => {
    const bot = await startBot("replays");
    await bot.say(text);
    await bot.skip("10m");
    await deploy(bot);
    expect([await bot.skip("98m"), await bot.skip("4m")]).toEqual([[], ["done"]]);
  });

  test("a loop of sleeps goes on with its new price and pace", SIMULATED, async () => {
    const bot = await startBot("replays");
    await bot.say("!rent");
    await bot.skip(DAY);
    await deploy(bot);
    expect([await bot.skip(6 * DAY), await bot.skip(DAY)]).toEqual([[], ["done"]]);
    expect(await stateOf(bot)).toMatchObject({ coins: 797 });
  });

  test.each([
    ["goes to another store", "!currency", /member:gems/],
    ["is put inside once", "!wrapped", /once take/],
    ["is changed and moved past the sleep", "!later", /member:coins/],
  ])("when a write %s, the run is stopped and kept, and both steps are logged", SIMULATED, async (_, text, found) => {
    const bot = await startBot("replays", { failOnError: false });
    await bot.say(text);
    await deploy(bot);
    await bot.skip(DAY);
    await expect.poll(() => bot.said()).toEqual([ENDED]);
    expect(await stateOf(bot)).toMatchObject({ coins: 900, gems: 0 });
    expect(bot.errors("run-changed")).toMatchObject([
      { recorded: expect.stringMatching(/member:coins/), found: expect.stringMatching(found) },
    ]);
    expect(await bot.sql("SELECT 1 FROM edgecog_runs WHERE state = 'aside' AND log LIKE '%coins%'")).toHaveLength(1);
  });

  test.each([
    ["a set becomes an update, which has no value to see", "!refactor"],
    ["an added draw moves the one that was stored", "!greet"],
  ])("when %s, the run is stopped", SIMULATED, async (_, text) => {
    const bot = await startBot("replays", { failOnError: false });
    await bot.say(text);
    await deploy(bot);
    await bot.skip(DAY);
    await expect.poll(() => bot.said()).toEqual([ENDED]);
  });

  test("a message can be reworded by one deploy, and a write added by the next", SIMULATED, async () => {
    const bot = await startBot("replays");
    await bot.say("!twice");
    for (const version of ["new", "newer"]) await deploy(bot, version).then(() => bot.skip(DAY));
    expect([bot.said(), (await stateOf(bot)).coins]).toEqual([["Hi", "done"], 1005]);
  });

  test("a slash command's later reply is sent after its first is removed", SIMULATED, async () => {
    const bot = await startBot("replays");
    await bot.slash("slashed");
    await deploy(bot);
    expect(await bot.skip("1m")).toEqual(["Reminder"]);
  });

  test("a click's run outlasts a rollback that removes its handler", SIMULATED, async () => {
    const bot = await startBot("replays");
    await bot.say("!stall");
    await bot.click("Rent");
    await deploy(bot);
    await bot.skip(DAY + HOUR);
    await deploy(bot, "");
    expect(await bot.skip(2 * HOUR)).toEqual(["done"]);
  });

  test("unchanged code that strays is stopped in the same way", async () => {
    const bot = await startBot("replays", { failOnError: false });
    await bot.say("!stray");
    await bot.skip("30s");
    await expect.poll(() => bot.said().slice(1)).toEqual([ENDED]);
    expect([(await stateOf(bot)).winners, bot.errors("run-changed").length]).toEqual([1, 1]);
  });

  test("a sleep that is added before another does not delay it", SIMULATED, async () => {
    const bot = await startBot("replays");
    await bot.say("!week");
    await deploy(bot);
    expect([await bot.skip(7 * DAY - 5000), await bot.skip(5000)]).toEqual([[], ["Now"]]);
  });

  test("a wait hears its answer after the step before it is removed", SIMULATED, async () => {
    const bot = await startBot("replays");
    await bot.say("!ask");
    await deploy(bot);
    expect(await bot.say("Ada")).toEqual(["Hello Ada"]);
  });
});

describe("a run is let in once", () => {
  test("new checks, limits and argument types do not judge it again", SIMULATED, async () => {
    const bot = await startBot("replays");
    await bot.say("!remind 1h sam stretch");
    await bot.say("!remind 2h ada rest");
    await deploy(bot);
    bot.guild.removeMember(bot.users.sam.id);
    expect(await bot.skip(2 * HOUR)).toEqual(["sam stretch 3600000", "ada rest 7200000"]);
  });

  test("an argument is not looked up again in the guild that the run has changed", SIMULATED, async () => {
    const bot = await startBot("replays", {
      before: ({ guild, self }) => guild.editMember(self.id, { roles: [guild.addRole("Admin", ["Administrator"]).id] }),
    });
    const rename = bot.hold(/^PATCH \/channels/, "after");
    bot.post("!archive off-topic");
    await rename.reached;
    await bot.worker.kill();
    // By then the guild cache is stale, and is fetched anew.
    bot.worker.skipped = bot.world.skipped = 2 * HOUR;
    await bot.during(() => bot.worker.start());
    expect(bot.said()).toEqual(["1 archived"]);
  });

  test.each(["new", "reversed"])(
    "an unnamed listener that was cut off is itself in the %s list",
    SIMULATED,
    async (version) => {
      const bot = await startBot("replays");
      const welcome = bot.hold(isMessage("Welcome"), "after");
      bot.guild.addMember(bot.addUser("zoe"));
      await welcome.reached;
      await deploy(bot, version);
      await bot.skip(HOUR);
      expect([bot.said(), (await stateOf(bot)).count]).toEqual([["Welcome zoe", "Settled, zoe?"], 1]);
    },
  );
});

test("upgrade gives a stored value its new shape", async () => {
  const bot = await startBot("replays");
  await bot.say("!level");
  await deploy(bot);
  expect((await stateOf(bot)).profile).toEqual({ xp: 5, gems: 0 });
  await bot.say("!level");
  expect((await stateOf(bot)).profile).toEqual({ xp: 5, gems: 1 });
});
