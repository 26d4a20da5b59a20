import { PermissionFlagsBits as Bits } from "discord-api-types/v10";
import { expect, test } from "vitest";
import { HOUR, SIMULATED, startBot } from "../support/bot.ts";

const overwrite = (id, type, { allow = 0n, deny = 0n }) => ({ id, type, allow: String(allow), deny: String(deny) });
const asking = (bot) => async (name, as, channel) => (await bot.say(`!is-${name}`, { as: bot.users[as], channel }))[0];
const moderators = (bot) => bot.guild.raw.roles[1];

test("each check passes and refuses as it says", async () => {
  const bot = await startBot("language", { failOnError: false });
  const ask = asking(bot);
  const dm = bot.world.dm(bot.users.ada);
  const adult = bot.guild.addChannel("adult", { nsfw: true });
  const inServer = "That works only in a server.";
  const cases = [
    ["guildOnly", "ada", undefined, "ok"],
    ["guildOnly", "ada", dm, inServer],
    ["bare", "ada", dm, inServer],
    ["dmOnly", "ada", dm, "ok"],
    ["dmOnly", "ada", undefined, "That works only in a DM with me."],
    ["isOwner", "owner", undefined, "ok"],
    ["isOwner", "mod", undefined, "Only my owner can do that."],
    ["isNsfw", "ada", adult, "ok"],
    ["isNsfw", "ada", bot.guild.addThread(adult, "t", bot.users.ada), "ok"],
    ["isNsfw", "ada", undefined, "That works only in an age-restricted channel."],
    ["hasRole", "mod", undefined, "ok"],
    ["hasRole", "owner", undefined, "You need the role Moderators."],
    ["hasRole", "ada", dm, inServer],
    ["hasAnyRole", "mod", undefined, "ok"],
    ["hasAnyRole", "ada", undefined, "You need the role Nobody or Moderators."],
    ["botHasAnyRole", "ada", undefined, "ok"],
    ["botHasRole", "mod", undefined, "I need the role Moderators."],
    ["manage", "mod", undefined, "ok"],
    ["manage", "ada", undefined, "You need the permission Manage Messages."],
    ["manage", "ada", dm, inServer],
    ["speak", "ada", dm, "ok"],
    ["botManage", "ada", undefined, "ok"],
    ["botAdmin", "owner", undefined, "I need the permission Manage Server and View Audit Log."],
    ["either", "mod", undefined, "ok"],
    ["either", "owner", undefined, "ok"],
    [
      "either",
      "ada",
      undefined,
      "One of these has to change:\n- Only my owner can do that.\n- You need the role Moderators.",
    ],
    ["worded", "owner", undefined, "Not on Mondays."],
    ["truthy", "owner", undefined, "You can't use that command here."],
    ["broken", "owner", undefined, "You can't use that command here."],
  ];
  for (const [name, as, channel, expected] of cases)
    expect([name, as, await ask(name, as, channel)]).toEqual([name, as, expected]);
  await expect
    .poll(() => bot.errors("handler-failed"))
    .toMatchObject([{ phase: "check", error: { message: "database password" } }]);
});

test("a team's accepted admins and developers own the bot", async () => {
  const bot = await startBot("language");
  const member = (name, role, membership_state) => ({
    user: bot.users[name],
    team_id: "1",
    role,
    membership_state,
    permissions: ["*"],
  });
  const members = [member("mod", "developer", 2), member("ada", "read_only", 2), member("sam", "admin", 1)];
  bot.world.application.team = { id: "1", icon: null, name: "Team", owner_user_id: bot.users.mod.id, members };
  const answers = [];
  for (const name of ["mod", "ada", "sam", "owner"]) answers.push((await asking(bot)("isOwner", name)) === "ok");
  expect(answers).toEqual([true, false, false, false]);
});

test("overwrites apply to everyone, then roles, then the member, and not to guild permissions", async () => {
  const bot = await startBot("language");
  const { guild, users } = bot;
  const ask = asking(bot);
  const guest = guild.addRole("Guest");
  for (const name of ["ada", "sam"]) guild.editMember(users[name].id, { roles: [guest.id] });
  const permission_overwrites = [
    overwrite(users.sam.id, 1, { allow: Bits.ManageMessages }),
    overwrite(guest.id, 0, { deny: Bits.ManageMessages }),
    overwrite(guild.id, 0, { allow: Bits.ManageMessages }),
  ];
  const channel = guild.addChannel("c", { permission_overwrites });
  const missing = "You need the permission Manage Messages.";
  expect([
    await ask("manage", "ada", channel),
    await ask("manage", "sam", channel),
    await ask("guildManage", "sam", channel),
  ]).toEqual([missing, "ok", missing]);
});

test("in a thread, Send Messages in Threads decides", async () => {
  const bot = await startBot("language");
  const threadDenying = (deny) =>
    bot.guild.addThread(
      bot.guild.addChannel("c", { permission_overwrites: [overwrite(bot.users.ada.id, 1, { deny })] }),
      "t",
      bot.users.ada,
    );
  expect(await asking(bot)("speak", "ada", threadDenying(Bits.SendMessages))).toBe("ok");
  expect(await asking(bot)("speak", "ada", threadDenying(Bits.SendMessagesInThreads))).toMatch(/^You need/);
});

test("a time-out takes a member's or the bot's permissions, but not an administrator's", async () => {
  const bot = await startBot("language", { failOnError: false });
  const { guild, users, world } = bot;
  const ask = asking(bot);
  const communication_disabled_until = new Date(world.now() + HOUR).toISOString();
  guild.editMember(users.mod.id, { communication_disabled_until });
  guild.editMember(users.ada.id, {
    communication_disabled_until,
    roles: [guild.addRole("Admin", ["Administrator"]).id],
  });
  expect([await ask("manage", "mod"), await ask("manage", "ada"), await ask("botManage", "sam")]).toEqual([
    expect.stringMatching(/^You need/),
    "ok",
    "ok",
  ]);

  guild.editMember(world.bot.id, { communication_disabled_until });
  await ask("botManage", "sam");
  expect(bot.discord.calls.find(({ status }) => status === 403).body.content).toBe(
    "I need the permission Manage Messages.",
  );
  await bot.skip(2 * HOUR);
  expect([await ask("manage", "mod"), await ask("botManage", "sam")]).toEqual(["ok", "ok"]);
});

test("a role that is taken away, changed or deleted stops working at once", async () => {
  const bot = await startBot("language");
  const { guild, users } = bot;
  const role = moderators(bot);
  const { permissions } = role;
  const changes = [
    [() => guild.editMember(users.mod.id, { roles: [] }), () => guild.editMember(users.mod.id, { roles: [role.id] })],
    [() => guild.editRole(role.id, { permissions: "0" }), () => guild.editRole(role.id, { permissions })],
    [() => guild.deleteRole(role.id), () => {}],
  ];
  for (const [take, giveBack] of changes) {
    expect(await asking(bot)("manage", "mod")).toBe("ok");
    take();
    expect(await asking(bot)("manage", "mod")).toMatch(/^You need/);
    giveBack();
  }
  expect(
    bot.discord.calls
      .filter(({ path }) => path.startsWith("/guilds"))
      .map(({ path }) => path.replace(/\d+/g, ""))
      .sort(),
  ).toEqual(["/guilds/", "/guilds//channels"]);
});

test("a run that wakes is not checked or parsed anew", SIMULATED, async () => {
  const bot = await startBot("language");
  await bot.say("!later sam", { as: bot.users.mod });
  bot.guild.deleteRole(moderators(bot).id);
  bot.guild.removeMember(bot.users.sam.id);
  await bot.during(() => bot.restart());
  expect(await bot.skip(HOUR)).toEqual(["sam"]);
});
