import { expect, test } from "vitest";
import { DAY, HOUR, isMessage, SIMULATED, startBot } from "../support/bot.ts";

const asMod = (bot) => async (text) => (await bot.say(text, { as: bot.users.mod })).join("\n");

test("ban respects both hierarchies, reports each failure, and gives the audit log its reason", async () => {
  const bot = await startBot();
  const { guild, users, world } = bot;
  const say = asMod(bot);
  const others = [users.ada, users.sam, world.addUser("peer"), users.owner, users.mod, world.bot];
  guild.addMember(others[2], { roles: [guild.raw.roles[1].id] });
  guild.addMember(world.addUser("high_up"), { roles: [guild.addRole("High").id] });
  bot.post("spam", { as: users.ada });
  bot.discord.intercept = (call, proceed) =>
    call.path.endsWith(`/bans/${users.sam.id}`)
      ? Response.json({ code: 50013, message: "Missing Permissions" }, { status: 403 })
      : proceed();

  expect((await say(`!ban ada ${others.map(({ id }) => `<@${id}>`).join(" ")} 1 naïve spam`)).split("\n")).toEqual([
    "Banned ada.",
    "Not banned: sam (Discord does not allow it).",
    "Not banned: peer (they do not rank below you).",
    "Not banned: owner (they do not rank below you).",
    "Not banned: mod (that is you).",
    "Not banned: edgecog (that is me).",
  ]);
  expect(await bot.say("!ban high_up")).toEqual(["Not banned: high\\_up (they do not rank below me)."]);
  expect(guild.auditLog).toMatchObject([
    { action_type: 22, target_id: users.ada.id, reason: `mod (${users.mod.id}): naïve spam` },
  ]);
  expect(world.messages.in(bot.channels.general.id).map(({ content }) => content)).not.toContain("spam");
  expect(await bot.say("!ban mod", { as: users.sam })).toEqual(["You need the permission Ban Members."]);
});

test("moderation refuses to guess whom or what a word means", async () => {
  const bot = await startBot();
  const { ada, sam } = bot.users;
  const say = asMod(bot);
  expect(await say(`!kick <@${ada.id}> sam was harassed`)).toContain("mention each member after the first");
  expect(await say(`!kick <@${ada.id}> <@123456789012345678> <@${sam.id}> raid`)).toContain("not in this server");
  expect(await say("!ban sam 14 spam")).toContain("a number that fits nowhere");
  expect(bot.guild.auditLog).toEqual([]);
  await say("!timeout ada 1h 30m spam");
  const until = Date.parse(bot.guild.member(ada.id).communication_disabled_until);
  expect(Math.round((until - Date.now()) / (HOUR / 2))).toBe(3);
  expect(await bot.say("!slowmode 1m 30s")).toEqual(["Slowmode is now 90 s."]);
});

test("a poll keeps links and emoji, and its count is right when edits overtake each other", async () => {
  const bot = await startBot();
  await bot.say('!poll "<:a_b:123456789012345678> https://x.io/a_b c_d" rice beans');
  const held = bot.hold(({ body }) => body?.type === 7);
  await bot.press("rice", { as: bot.users.ada });
  await held.reached;
  await bot.press("rice", { as: bot.users.sam });
  await expect.poll(() => bot.said()[0]).toContain("rice: 2");
  await bot.during(held.release);
  expect(bot.said()).toEqual(["**<:a_b:123456789012345678> https://x.io/a_b c\\_d**\nrice: 2\nbeans: 0"]);
});

test("a kick that is cut off is still reported truthfully", SIMULATED, async () => {
  const bot = await startBot();
  const held = bot.hold(({ method }) => method === "DELETE", "after");
  bot.post("!kick ada", { as: bot.users.mod });
  await held.reached;
  expect(await bot.during(() => bot.restart())).toMatchObject([{ content: "Kicked ada." }]);
  expect(bot.guild.members.has(bot.users.ada.id)).toBe(false);
});

test("timeout and slowmode keep to Discord's bounds", async () => {
  const bot = await startBot();
  const say = asMod(bot);
  const until = () => bot.guild.member(bot.users.ada.id).communication_disabled_until;
  expect([await say("!timeout ada 2h"), Math.round((Date.parse(until()) - Date.now()) / HOUR)]).toEqual([
    "Timed out ada.",
    2,
  ]);
  expect([await say("!timeout ada off"), until(), await say("!timeout ada 29d")]).toEqual([
    "Released ada.",
    null,
    expect.stringContaining("28 days at most"),
  ]);
  expect([await bot.say("!slowmode 90s"), bot.channels.general.rate_limit_per_user]).toEqual([
    ["Slowmode is now 90 s."],
    90,
  ]);
  expect([await bot.say("!slowmode 0"), await bot.say("!slowmode 7h"), await say("!slowmode off")]).toEqual([
    ["Slowmode is off."],
    [expect.stringContaining("6 hours at most")],
    "You need the permission Manage Channels.",
  ]);
});

test("purge deletes in batches of 2 to 100, a lone message singly, and keeps old and pinned ones", async () => {
  const bot = await startBot();
  const say = asMod(bot);
  for (const text of ["old 1", "old 2"]) bot.post(text);
  await bot.skip(15 * DAY);
  bot.post("pinned", { pinned: true });
  for (let n = 0; n < 201; n++) bot.post("new");
  expect(await say("!purge 500")).toBe("Deleted 201 messages. Kept 2 messages older than 14 days.");
  expect(bot.guild.auditLog.map(({ action_type }) => action_type)).toEqual([73, 73, 72]);

  for (const name of ["ada", "sam", "ada", "ada"]) bot.post(`by ${name}`, { as: bot.users[name] });
  expect([await say("!purge 2 adda"), await say("!purge 2 ada")]).toEqual([
    expect.stringContaining("should be a user"),
    "Deleted 2 messages.",
  ]);
  const left = bot.world.messages
    .in(bot.channels.general.id)
    .filter(({ author, content }) => !author.bot && content[0] !== "!");
  expect(left.map(({ content }) => content)).toEqual(["old 1", "old 2", "pinned", "by ada", "by sam"]);
});

test("warnings are kept and listed", async () => {
  const bot = await startBot();
  const say = asMod(bot);
  expect(await say("!warn ada it's '; DROP TABLE warnings")).toBe(
    `Warned <@${bot.users.ada.id}>: it's '; DROP TABLE warnings`,
  );
  expect([await say("!warn owner x"), await say("!warnings sam")]).toEqual([
    "Not warned: owner (they do not rank below you).",
    "sam has 0 warnings.",
  ]);
  await say("!warn ada");
  expect(await say("!warnings ada")).toMatch(/^ada has 2 warnings\.\n- .*: no reason given\n- .*DROP TABLE warnings$/);
});

test("userinfo and serverinfo", async () => {
  const bot = await startBot();
  const fields = async (text, options) => {
    const [
      {
        embeds: [{ title, fields }],
      },
    ] = await bot.ask(text, options);
    return { title, ...Object.fromEntries(fields.map(({ name, value }) => [name, value])) };
  };
  expect(await fields("!userinfo mod")).toMatchObject({
    title: "mod",
    Id: bot.users.mod.id,
    "Roles (1)": `<@&${bot.guild.raw.roles[1].id}>`,
  });
  expect(await fields("!userinfo", { channel: bot.world.dm(bot.users.owner) })).toMatchObject({ title: "owner" });
  expect(await fields("!serverinfo")).toMatchObject({
    title: "Local Guild",
    Members: "about 5",
    Channels: "2",
    Roles: "2",
  });
});

test("daily works once a day, and prefix set needs Manage Server", async () => {
  const bot = await startBot();
  await bot.during(() => [bot.post("!daily"), bot.post("!daily")]);
  await bot.skip(23 * HOUR);
  expect((await bot.say("!daily"))[0]).toMatch(/cooldown/);
  await bot.skip(HOUR);
  expect(await bot.say("!daily")).toEqual(["You collected 100 coins, and now have 200."]);
  expect(await asMod(bot)("!prefix set ?")).toBe("You need the permission Manage Server.");
});

test("pay can neither overdraw nor make coins, concurrently or across a crash", SIMULATED, async () => {
  const bot = await startBot();
  await bot.say("!daily");
  for (const text of ["!pay ada -5", "!pay ada 0", "!pay owner 5", "!pay edgecog 5", "!pay ada 1.5"])
    expect((await bot.say(text))[0]).toContain("Usage");
  const held = bot.hold(isMessage("You paid"), "after");
  for (let n = 0; n < 10; n++) bot.post("!pay ada 30");
  await held.reached;
  await bot.during(() => bot.restart());
  expect(bot.said().filter((text) => text.startsWith("You paid"))).toHaveLength(3);
  expect([await bot.say("!balance"), await bot.say("!balance", { as: bot.users.ada })]).toEqual([
    ["You have 10 coins."],
    ["You have 90 coins."],
  ]);
});

test("someone who has left can be banned for good, and a term is never taken for a reason", async () => {
  const bot = await startBot();
  const { sam } = bot.users;
  const say = asMod(bot);
  expect(await say("!ban sam 1d spam")).toContain("use tempban");
  expect(await say("!kick sam for 2h")).toContain("a length of time that fits nowhere");
  expect([await say("!tempban sam 1 day 2 hours ads"), await say(`!ban ${sam.id}`)]).toEqual([
    "Banned sam.",
    "Banned sam.",
  ]);
  await bot.skip(5 * DAY);
  expect(bot.guild.auditLog).toMatchObject([
    { action_type: 22, reason: expect.stringMatching(/: ads$/) },
    { action_type: 22 },
  ]);
});

test("a reminder whose channel is gone comes by DM", async () => {
  const bot = await startBot();
  await bot.say("!remind in 10m 3d printer");
  bot.discord.intercept = (call, proceed) =>
    call.path.startsWith(`/channels/${bot.channels.general.id}`)
      ? Response.json({ code: 10003, message: "Unknown Channel" }, { status: 404 })
      : proceed();
  await bot.skip(HOUR);
  expect(bot.said(bot.dm(bot.users.owner))).toEqual([`Reminder for <@${bot.users.owner.id}>: 3d printer`]);
});

test("a member is welcomed once, when they have passed screening", async () => {
  const bot = await startBot();
  await bot.say("!welcome #general Hello, {name}");
  const member = { ...bot.guild.member(bot.users.sam.id), guild_id: bot.guild.id };
  const counts = [];
  for (const [type, pending] of [
    ["ADD", true],
    ["UPDATE", true],
    ["UPDATE", false],
    ["UPDATE", false],
  ]) {
    await bot.during(() => bot.world.emit("dispatch", `GUILD_MEMBER_${type}`, { ...member, pending }));
    counts.push(bot.said().filter((text) => text === "Hello, sam").length);
  }
  expect(counts).toEqual([0, 0, 1, 1]);
});

test("purge passes over a notice that Discord will not delete", async () => {
  const bot = await startBot();
  await bot.say("chatter");
  await bot.say("renamed");
  bot.world.messages.in(bot.channels.general.id).find(({ content }) => content === "renamed").type = 4;
  expect(await bot.say("!purge 5")).toEqual(["Deleted 1 message."]);
});
