import { startBot } from "edgecog/testing";
import { describe, expect, test } from "vitest";

const start = (options) =>
  startBot({
    main: "test/bots/witness.ts",
    before: (bot) => bot.guild.editMember(bot.self.id, { roles: [bot.guild.addRole("Auditor", ["ViewAuditLog"]).id] }),
    ...options,
  });
const texts = async (action) => (await action).map(({ content }) => content).sort();

test("a message is edited, previewed, pinned, forwarded, unreacted and deleted", async () => {
  const bot = await start();
  const { ada, sam, mod } = bot.users;
  const message = bot.post("see", { as: ada });
  await bot.react("⭐", { message, as: sam });
  expect([
    await texts(bot.preview(message, { title: "Page" })),
    await texts(bot.pin(message)),
    await texts(bot.unpin(message)),
    await texts(bot.edit(message, "look")),
    await texts(bot.forward(message, { as: sam })),
    await texts(bot.unreact("⭐", { message, as: sam })),
    await texts(bot.delete(message, { as: mod })),
    await texts(bot.delete([bot.post("a"), bot.post("b")])),
  ]).toEqual([
    ["MESSAGE_UPDATE see,Page"],
    ["GUILD_AUDIT_LOG_ENTRY_CREATE 74 undefined", "MESSAGE_UPDATE see,pinned,Page"],
    ["GUILD_AUDIT_LOG_ENTRY_CREATE 75 undefined", "MESSAGE_UPDATE see,Page"],
    ["MESSAGE_UPDATE look,edited,Page"],
    ["forwarded look"],
    ["MESSAGE_REACTION_REMOVE ⭐"],
    ["GUILD_AUDIT_LOG_ENTRY_CREATE 72 undefined", `MESSAGE_DELETE ${message.id}`],
    ["GUILD_AUDIT_LOG_ENTRY_CREATE 73 undefined", "MESSAGE_DELETE_BULK 2"],
  ]);
  expect(bot.messages().map(({ id }) => id)).not.toContain(message.id);
});

test("a test votes, bans, unbans, emits any event and has an outage", async () => {
  const bot = await start();
  const { sam, mod } = bot.users;
  const [poll] = await bot.ask("!poll");
  expect([
    await texts(bot.vote(poll, "Yes")),
    await texts(bot.ban(sam, { as: mod, reason: "ads" })),
    await texts(bot.unban(sam)),
    await texts(bot.emit("AUTO_MODERATION_ACTION_EXECUTION", { matched_keyword: "turnip" })),
  ]).toEqual([
    ["MESSAGE_POLL_VOTE_ADD 2"],
    ["GUILD_AUDIT_LOG_ENTRY_CREATE 22 ads", "GUILD_BAN_ADD sam", "GUILD_MEMBER_REMOVE sam"],
    ["GUILD_AUDIT_LOG_ENTRY_CREATE 23 undefined", "GUILD_BAN_REMOVE sam"],
    ["AUTO_MODERATION_ACTION_EXECUTION turnip"],
  ]);
  bot.guild.setAvailable(false);
  expect([
    await bot.say("!ping"),
    await bot.during(() => bot.guild.setAvailable(true)),
    await bot.say("!ping"),
  ]).toEqual([[], [], ["Pong"]]);
});

test("what Discord's app would not allow is named", async () => {
  const bot = await start();
  const { ada, sam } = bot.users;
  const message = bot.post("mine", { as: ada });
  await expect(bot.edit(message, "yours", { as: sam })).rejects.toThrow("Only its author");
  await expect(bot.delete(message, { as: sam })).rejects.toThrow("sam may not delete");
  await expect(bot.unreact("⭐", { message })).rejects.toThrow("owner has not reacted with ⭐");
  await expect(bot.ban(ada, { as: sam })).rejects.toThrow("BanMembers");
  await expect(bot.emit("MESSAGE_EATEN", {})).rejects.toThrow('no event "MESSAGE_EATEN"');
  await expect(bot.edit("mine", "yours")).rejects.toThrow("Give a message");
  await bot.delete(message);
  await expect(bot.pin(message)).rejects.toThrow("has been deleted");
});

test("the error for a missing call shows the stub that answers it", async () => {
  const bot = await start();
  await expect(bot.say("!regions")).rejects.toThrow(String.raw`bot.stub(/^GET \/voice\/regions$/, (call) => `);
  bot.stub(/^GET \/voice\/regions$/, () => [{ name: "Old" }]);
  bot.stub(/^GET \/voice\/regions$/, async ({ path }) => [{ name: path }]);
  bot.fail(/regions/);
  expect([await bot.say("!regions"), await bot.say("!regions")]).toEqual([["/voice/regions"], ["/voice/regions"]]);
});

test("with latency, a reply takes that long", async () => {
  const bot = await start();
  bot.latency(300);
  const began = performance.now();
  expect(await bot.say("!ping")).toEqual(["Pong"]);
  expect(performance.now() - began).toBeGreaterThanOrEqual(295);
});

test("usage counts indexes, deletes, alarms and ticks, through a restart, and nothing of the kit's own", async () => {
  const bot = await start();
  const costOf = async (act) => {
    await bot.usage();
    await act();
    return bot.usage();
  };
  await bot.say("!insert");
  expect(await costOf(() => bot.idle())).toEqual({ workerRequests: 0, objectRequests: 0, rowsWritten: 0, rowsRead: 0 });
  expect(await costOf(() => bot.cron())).toMatchObject({ workerRequests: 1, objectRequests: 1 });
  const ping = await costOf(() => bot.say("!ping").then(() => bot.restart()));
  expect(ping).toMatchObject({ rowsWritten: 1 });
  await bot.idle();

  const insert = await costOf(() => bot.say("!insert"));
  const [two, none] = [await costOf(() => bot.say("!clear")), await costOf(() => bot.say("!clear"))];
  expect(insert).toMatchObject({ workerRequests: 1, objectRequests: 1 });
  expect(insert.rowsWritten).toBeGreaterThan(two.rowsWritten - 2);
  expect(two.rowsWritten - none.rowsWritten).toBeGreaterThanOrEqual(2);

  await bot.say("!nap");
  expect(await costOf(() => bot.skip("10s"))).toMatchObject({ objectRequests: 1, rowsWritten: 0 });
  expect(await costOf(() => bot.skip("1m"))).toMatchObject({ objectRequests: 2 });
});

describe('with replay: "always"', () => {
  const startReplaying = async () => {
    const bot = await start({ replay: "always" });
    bot.serve("https://fact.example", () => new Response(`fact ${bot.fetched.length}`));
    return bot;
  };

  test("a safe handler runs again after each step, and takes effect once", async () => {
    const bot = await startReplaying();
    expect([(await bot.say("!safe")).length, await bot.skip("1m"), bot.fetched.length]).toEqual([1, ["Done"], 1]);
    await expect.poll(() => bot.output.filter((line) => line === "a pass").length).toBe(2 + 5);
    expect(await bot.say("!who ada")).toEqual(["ada"]);
  });

  test.for([
    ["counter", /POST \/channels\/\d+\/messages/],
    ["fetch", /POST \/channels\/\d+\/messages/],
    ["closure", /POST \/channels\/\d+\/messages/],
    ["skip", /member:coins/],
    ["update", /member:coins/],
  ])("!%s fails, with the step and the fix", async ([name, step]) => {
    const bot = await startReplaying();
    const { message } = await bot.say(`!${name}`).catch((error) => error);
    expect([message, message]).toEqual([expect.stringMatching(step), expect.stringContaining("ctx.once")]);
  });
});
