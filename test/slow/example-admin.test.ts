import { expect, test } from "vitest";
import { DAY, HOUR, SIMULATED, startBot } from "../support/bot.ts";

const sayer = (bot) => async (text, as) => (await bot.say(text, { as })).join("\n");

test(
  "an unload holds through a restart, and after a load and two reloads the coins are there, once",
  SIMULATED,
  async () => {
    const bot = await startBot();
    const say = sayer(bot);
    await say("!daily");
    expect(await say("!ext unload economy", bot.users.mod)).toMatch(/owner/);
    expect(await say("!ext unload admin")).toBe("`admin` is essential, and stays loaded.");
    expect(await say("!ext unload economy")).toBe("Unloaded `economy`.");
    await bot.restart();
    expect([await say("!balance"), await say("!help balance"), await say("!tasks")]).toEqual([
      "",
      expect.stringContaining("no help"),
      "`feeds.poll`: stopped, every 10m",
    ]);
    expect(await say("!ext list")).toContain("`economy`: unloaded");
    for (const verb of ["load", "reload", "reload"]) await say(`!ext ${verb} economy`);
    expect(await bot.say("!balance")).toEqual(["You have 100 coins."]);

    expect(await say("!disable economy", bot.users.ada)).toMatch(/Manage Server/);
    expect([await say("!disable economy"), await say("!balance")]).toEqual(["Disabled `economy` in this server.", ""]);
    expect((await bot.slash("balance")).messages).toMatchObject([
      { flags: 64, content: expect.not.stringContaining("coins") },
    ]);
    await say("!enable economy");
    expect(await say("!tasks stop leaderboard")).toBe("`leaderboard`: stopped, every 10m");
    await say("!tasks every leaderboard 1h 30m");
    await say("!tasks start leaderboard");
    expect(await say("!tasks")).toMatch(/^`leaderboard`: running, every 1h 30m, next <t:\d+:R>$/m);
    expect(await say("!tasks stop nothing")).toContain("There is no task `nothing`.");
  },
);

test("reminders are listed and cancelled by their owner, a tempban ends, and newcomers are welcomed", async () => {
  const bot = await startBot();
  const { guild, users, world } = bot;
  const say = sayer(bot);
  await say("!remind 1h 30m oven @everyone");
  await say("!remind 1h tea");
  expect(await say("!reminders")).toMatch(/^#2 .*`tea`\n#1 .*`oven @everyone`$/);
  expect(await say("!reminders cancel 2", users.ada)).toBe("You have no reminder 2 here.");
  expect(await say("!reminders cancel 2")).toBe("Cancelled reminder 2.");
  expect(await bot.skip(HOUR)).toEqual([]);
  expect(await bot.during(() => bot.stack.skip(HOUR))).toMatchObject([
    {
      content: `Reminder for <@${users.owner.id}>: oven @everyone`,
      mention_everyone: false,
      mentions: [{ id: users.owner.id }],
    },
  ]);

  await say(`!tempban <@${users.ada.id}> <@${users.sam.id}> 1d spam`);
  guild.bans.delete(users.sam.id);
  guild.addMember(users.sam);
  await say("!ban sam");
  await bot.restart();
  expect([...guild.bans.keys()]).toEqual([users.ada.id, users.sam.id]);
  await bot.skip(DAY + HOUR);
  expect([...guild.bans.keys()]).toEqual([users.sam.id]);

  await say("!welcome general Hello {name}, {user} @everyone");
  const user = world.addUser("new_one");
  expect(await bot.during(() => guild.addMember(user))).toMatchObject([
    { content: `Hello new\\_one, <@${user.id}> @everyone`, mention_everyone: false },
  ]);
  await say("!welcome off");
  expect(await bot.during(() => guild.addMember(world.addUser("next")))).toEqual([]);
});

test("roleall gives a role to every member, after a question, and shows its progress", SIMULATED, async () => {
  const bot = await startBot(undefined, { discord: { rateLimits: true } });
  const role = bot.guild.addRole("Tea");
  bot.guild.editMember(bot.world.bot.id, { roles: [bot.guild.addRole("Top", ["Administrator"], { position: 99 }).id] });
  await bot.during(() => Array.from({ length: 3 }, (_, n) => bot.guild.addMember(bot.addUser(`member${n}`))));
  expect(await bot.say("!roleall Tea", { as: bot.users.ada })).toEqual([expect.stringContaining("Manage Roles")]);
  await bot.say("!roleall Tea");
  await bot.click("Yes");
  const { size } = bot.guild.members;
  expect(bot.said().slice(-2)).toEqual([`Giving Tea to everyone: ${size} so far.`, `${size} members have Tea.`]);
  expect([...bot.guild.members.values()].filter(({ roles }) => !roles.includes(role.id))).toEqual([]);
});
