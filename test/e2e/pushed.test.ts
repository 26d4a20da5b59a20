// An extension does the same whether it is deployed or pushed.
import { describe, expect, test } from "vitest";
import { isMessage } from "../support/bot.ts";
import { startUploads } from "../support/uploads.ts";

describe.for(["deployed", "pushed"])("%s", (how) => {
  async function start(options) {
    const bot = await startUploads({ replay: "always", env: how === "deployed" ? { DEPLOYED: "1" } : {}, ...options });
    const hits = {};
    bot.serve("https://api.example", ({ url }) => {
      hits[url] = (hits[url] ?? 0) + 1;
      return new Response(String(hits[url]));
    });
    await (how === "pushed" ? bot.pushFile("test/bots/pushed/all.ts") : bot.cron());
    return bot;
  }

  test("commands have their arguments, checks, hooks, cooldown and help, and the bot's own", async () => {
    const bot = await start();
    const { ada } = bot.users;
    const [greeting] = await bot.ask("!greet ada hey");
    expect([greeting.content, greeting.mentions.map(({ id }) => id)]).toEqual([`HEY, <@${ada.id}>`, [ada.id]]);
    expect(await bot.say("!completed")).toEqual(["greet ada"]);
    expect(await bot.say("!greet nobody")).toEqual([expect.stringMatching(/`who`.*!greet <who> \[loud\]/s)]);
    expect((await bot.slash("greet", { who: ada })).said).toEqual([`Hello, <@${ada.id}>`]);
    expect((await bot.slash("greet", { who: ada, loud: "a" }, { focused: "loud" })).choices).toEqual([
      { name: "a!", value: "a!" },
    ]);
    await bot.say("!greet ada");
    expect(await bot.say("!greet ada")).toEqual([expect.stringContaining("again")]);
    expect((await bot.contextMenu("Say Hi", ada)).said).toEqual(["Hi ada"]);

    expect(await bot.say("!fail")).toEqual(["After true", "Handled"]);
    expect(await bot.say("!fail", { as: ada })).toEqual([expect.stringContaining("Ban Members")]);
    const banned = bot.guild.addMember(bot.addUser("banned")).user;
    expect(await bot.say("!counts", { as: banned })).toEqual(["Not you."]);
    expect(await bot.say("!missing")).toEqual(["404 10008"]);

    const helpOf = async (line, as) => JSON.stringify(await bot.ask(line, { as }));
    expect(await helpOf("!help all")).toMatch(/greet.*Greet someone.*!fail/);
    expect(await helpOf("!help all", ada)).not.toContain("!fail");
    expect(await helpOf("!assist")).toContain("!ping");
  });

  test("ctx.each, races, random bytes, a lock's bucket and upgraded ranks work across a crash", async () => {
    const bot = await start();
    await bot.say("!walk");
    expect(await bot.skip("70s")).toEqual(["Item 2"]);
    await bot.restart();
    expect(await bot.skip("2d")).toEqual(["Item 3", "2 Error: Two true"]);
    expect([await bot.say("!ranks"), bot.errors("item-failed").length]).toEqual([["900,5 2"], 1]);
  });

  test("stores are right in a crowd, with Discord slow", async () => {
    const bot = await start();
    await bot.during(() => Array.from({ length: 30 }, () => bot.post("!bump")));
    expect(await bot.say("!counts")).toEqual(["30 30"]);
    bot.latency(50);
    const numbers = await bot.during(() => Array.from({ length: 5 }, () => bot.post("!number")));
    expect(numbers.map(({ content }) => content)).toEqual([31, 32, 33, 34, 35].map((n) => `Number ${n}`));
    expect(await bot.say("!top")).toEqual(["2 of 2"]);
  });

  test("a run keeps its draws, its times and its results through a crash and a sleep", async () => {
    const bot = await start();
    const held = bot.hold(isMessage("Took"), "after");
    bot.post("!receipt");
    await bot.idle();
    bot.post("!spend");
    await held.reached;
    await bot.restart();
    await bot.idle();
    const [took] = bot.said();
    expect(took).toMatch(/^Took 10: 0\.\d+ [\da-f-]{36} \d{13}$/);
    await bot.skip("1h");
    expect(bot.said().sort()).toEqual(["Receipt 1", took, took]);
    expect(String(Buffer.from(bot.download(bot.sent().flatMap(({ attachments }) => attachments)[0])))).toBe("lazy");
    expect(await bot.say("!spend")).toEqual(["You are broke."]);
  });

  test("waits, dialogs and components work", async () => {
    const bot = await start();
    await bot.say("!guess");
    expect([await bot.say("what?"), await bot.say("42")]).toEqual([[], ["Got 42"]]);
    await bot.say("!guess");
    expect(await bot.skip("2m")).toEqual(["Got undefined"]);

    await bot.say("!sure");
    expect((await bot.click("Yes", { as: bot.users.ada })).said).toEqual(["That is not for you."]);
    expect((await bot.click("Yes")).said).toEqual(["Sure?", "true"]);
    await bot.slash("pages");
    expect((await bot.click("edgecog:next")).said).toEqual(["two"]);
    await bot.slash("who");
    expect((await bot.submit({ name: "Zoe" })).said).toEqual(["Asked Zoe"]);
    await bot.slash("open");
    expect((await bot.submit({ name: "Ida" })).said).toEqual(["Modal Ida"]);
    await bot.say("!poll");
    expect((await bot.click("Vote", { as: bot.users.ada })).said).toEqual([expect.stringContaining("owner")]);
    expect((await bot.click("Vote")).said).toEqual(["Voted 2"]);
    expect((await bot.slash("redo")).said).toEqual(["Draft", "Final"]);
  });

  test("jobs, loops, events and listeners work", async () => {
    const bot = await start({ replay: "never" });
    expect([await bot.say("!plan"), await bot.skip("3h")]).toEqual([["1 planned"], ["Later: tea"]]);
    expect([await bot.say("!start"), await bot.skip("6s"), await bot.skip("1h")]).toEqual([[], ["Tick 1"], ["Tick 2"]]);
    expect(await bot.say("!ring")).toEqual(["Rang 2"]);
    expect(await bot.say("!race")).toEqual(["Won by 1"]);
    const message = bot.post("one");
    expect(await bot.edit(message, "two")).toMatchObject([{ content: "one to two" }]);
    expect(await bot.edit(message, "quiet")).toEqual([]);
    await bot.say("!watch");
    expect(await bot.say("!ping turnip")).toEqual([]);
    expect(bot.messages().map(({ content }) => content)).not.toContain("!ping turnip");
  });

  test("it can be switched off in a guild, unloaded and loaded", async () => {
    const bot = await start();
    const tries = [];
    for (const line of ["!disable all", "!enable all", "!ext unload all", "!ext load all", "!ext reload all"]) {
      await bot.say(line);
      tries.push((await bot.say("!counts")).length);
    }
    expect(tries).toEqual([0, 1, 0, 1, 1]);
  });
});

test("the quotes package runs pushed, and the bot hears its event", async () => {
  const bot = await startUploads({ replay: "always" });
  await bot.push("examples/edgecog-quotes/index.ts");
  expect(await bot.say("!quote add To be")).toEqual(["Kept as quote 1.", "Heard of To be"]);
  expect((await bot.slash("quote show")).said).toEqual(["To be"]);
  expect(await bot.say("!quote", { channel: bot.dm(bot.users.ada), as: bot.users.ada })).toEqual([
    expect.stringContaining("server"),
  ]);
});

test("the example bot's levels run pushed, and the bridge sifts for them", async () => {
  const bot = await startUploads({ replay: "always" });
  const role = bot.guild.addRole("Owls", [], { position: 1 });
  const { ada } = bot.users;
  const requestsOf = async (text) => {
    await bot.usage();
    await bot.say(text, { as: ada });
    return (await bot.usage()).workerRequests;
  };
  await bot.push("worker/extensions/levels.ts");
  expect(await requestsOf("it is off")).toBe(0);
  for (const line of ["!enable levels", "!levels reward 1 Owls"]) await bot.say(line);
  expect([await requestsOf("first"), await requestsOf("too soon")]).toEqual([1, 0]);
  await bot.skip("61s");
  expect(await bot.say("second", { as: ada })).toEqual([`<@${ada.id}> has reached level 1.`]);
  expect(bot.guild.members.get(ada.id).roles).toContain(role.id);
  expect((await bot.slash("rank", { member: ada })).said).toEqual(["ada is at level 1 with 20 XP, in place 1."]);
});
