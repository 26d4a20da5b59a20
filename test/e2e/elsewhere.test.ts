// `job.call`, and jobs in other scopes.
import { describe, expect, test } from "vitest";
import { isMessage, startBot } from "../support/bot.ts";

async function start() {
  const bot = await startBot("elsewhere", { plan: "free" });
  const other = bot.addGuild("Other", (guild) => guild.addMember(bot.users.ada));
  const room = other.addChannel("general");
  const [here, there] = [bot.guild, other].map(({ id }) => JSON.stringify({ guild: id }));
  const route = async (what) => (await bot.fetch(`/far/${other.id}/${what}`)).text();
  return Object.assign(bot, { other, room, here, there, route });
}

const like = (text) => expect.stringContaining(text);

describe("a called job", () => {
  test("has the ctx of the scope that it is called in", async () => {
    const bot = await start();
    const [guild, channel] = [bot.guild.id, bot.channels.general.id];
    const places = [bot.here, bot.there, `{"user":"${bot.users.ada.id}"}`, "bot"];
    const seen = [];
    for (const place of places) seen.push(JSON.parse((await bot.say(`!call where ${place}`))[0]));
    expect(seen).toEqual([
      [guild, channel],
      [bot.other.id, null],
      [null, channel],
      [null, channel],
    ]);
    expect([await bot.route("note"), await bot.route("note"), await bot.route("prefix")]).toEqual(["1", "2", '["?"]']);
    expect(await bot.say(`?call note ${bot.here}`, { channel: bot.room, as: bot.users.ada })).toEqual(["Noted", "1"]);
    expect(bot.logs.worker).toEqual([]);
  });

  test("gives its error or says what is wrong, and a model arrives as its raw", async () => {
    const bot = await start();
    const said = [];
    for (const what of ["fail", "odd", "huge", "deeper"]) said.push(...(await bot.say(`!call ${what} ${bot.there}`)));
    for (const line of ['!call where {"guild":"x"}', '!call where {"channel":"1"}', "!nested where bot"])
      said.push(...(await bot.say(line)));
    await bot.say("!disable");
    said.push(...(await bot.say(`!call where ${bot.here}`)));
    expect(said).toEqual([
      "Broke No coins",
      like('The job "far.work" has run, but its result has a Map'),
      like("Return less"),
      like("Jobs can call each other 8 deep"),
      like("is no Discord id"),
      like("names one scope"),
      like("cannot call a job inside ctx.once"),
      "`far` is not loaded here.",
    ]);
    expect(JSON.parse(await bot.route("send"))).toMatchObject({ content: "Sent", channel_id: bot.room.id });
    expect(bot.logs.worker).toEqual([]);
  });

  test("takes effect once through a crash", async () => {
    const bot = await start();
    const held = bot.hold(isMessage("Noted"), "after");
    bot.post(`!call note ${bot.there}`);
    await held.reached;
    await bot.during(() => bot.restart());
    await expect.poll(() => [bot.said(bot.room), bot.said()]).toEqual([["Noted"], ["1"]]);
    expect(await bot.route("note")).toBe("2");
  });

  test("can sleep through a restart, with its caller parked, in many guilds at once", async () => {
    const bot = await start();
    const guilds = Array.from({ length: 60 }, (_, n) => String(1000 + n));
    expect(await bot.say(`!all nap ${JSON.stringify(guilds)}`)).toEqual([]);
    await bot.restart();
    expect(await bot.skip("1d")).toEqual([JSON.stringify(guilds.map(() => "Rested")).slice(0, 300)]);
    expect(bot.logs.worker.filter(({ event }) => event !== "output")).toEqual([]);
  }, 120_000);

  test("that is erased with its scope fails its caller", async () => {
    const bot = await start();
    await bot.say(`!call nap {"user":"${bot.users.ada.id}"}`);
    await bot.say("!erase", { as: bot.users.ada });
    expect(await bot.skip("1m")).toEqual([like("was cancelled, erased or given up")]);
  });

  test("that wants its caller's lock is refused, and a circle through two guilds ends", async () => {
    const bot = await start();
    const refusal = like('The handler that called this job holds the lock "till"');
    expect([await bot.say(`!locked lock ${bot.here}`), await bot.say(`!locked-globally global ${bot.there}`)]).toEqual([
      [refusal],
      [refusal],
    ]);
    expect(await bot.say(`!locked lock ${bot.there}`)).toEqual(['"Locked"']);
    await bot.say(`!slowly lock ${bot.there}`);
    await bot.say(`!slowly lock ${bot.here}`, { channel: bot.room, as: bot.users.ada });
    const said = await bot.skip("7m");
    expect([said.length, said[0]]).toEqual([2, like("was called inside a lock, and has waited 5 minutes")]);
  });
});

test("a user's jobs are listed and cancelled from anywhere, answer where they were asked for, and are erased with them", async () => {
  const bot = await start();
  const { ada } = bot.users;
  const inDm = { channel: bot.dm(ada), as: ada };
  await bot.say("!remind tea", { as: ada });
  await bot.say("!remind oven", { channel: bot.room, as: ada });
  expect([await bot.say("!mine", inDm), await bot.say("!mine")]).toEqual([["Mine: tea,oven"], ["Mine:"]]);
  expect([await bot.say("!drop 2", inDm), await bot.say("!drop 2", inDm)]).toEqual([["true"], ["false"]]);
  expect(await bot.skip("1h")).toEqual(["tea"]);
  expect(bot.calls.findLast(isMessage("tea")).path).toContain(bot.channels.general.id);
  await bot.say("!remind secret", { as: ada });
  await bot.say("!erase", { as: ada });
  expect([await bot.skip("1h"), bot.logs.worker]).toEqual([[], []]);
});
