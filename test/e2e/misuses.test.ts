// test/types/contexts.ts has the mistakes that do not compile. These are caught when they run.
import { expect, test } from "vitest";
import { SIMULATED, startBot } from "../support/bot.ts";

const start = () => startBot("misuses", { failOnError: false });
const failures = (bot) => bot.errors("handler-failed").map(({ error }) => error.message);

test.for([
  ["!by-user", /"motto" keeps one value for each guild, and its key is a user.*per: "user"/],
  ["!by-member", /"motto" keeps one value for each guild, and its key is a member/],
  ["!by-user-id", /"motto" keeps one value for each guild, and its key is a user/],
  ["!by-channel", /"motto" keeps one value for each guild, and its key is a channel/],
  ["!by-guild", /"zone" keeps one value for each user, and its key is a guild/],
  ["!by-guild-id", /"zone" keeps one value for each user, and its key is a guild/],
  ["!by-null", /^null is no Discord id/],
  ["!by-number", /^5 is no Discord id/],
  ["!no-pages", /paginate was given no pages/],
  ["!response", /ctx\.once\("page"\) has a Response.*await response\.json\(\)/],
  ["!loop", /ctx\.reply has no channel.*ctx\.send\(channelId/],
  ["stop", /give the listener `first: true`/],
])("%s fails with an error that names the fix", SIMULATED, async ([text, error]) => {
  const bot = await start();
  await bot.say(text);
  await bot.skip("1m");
  expect(failures(bot)).toEqual([expect.stringMatching(error)]);
});

test("a listener that takes `before` without asking for it still runs, and logs the fix", SIMULATED, async () => {
  const bot = await start();
  await bot.edit(bot.post("first"), "shared");
  expect(failures(bot)).toEqual([]);
  await bot.edit(bot.post("first"), "edited");
  expect(bot.said()).toEqual(["undefined", "It was: undefined"]);
  expect(failures(bot)).toEqual([expect.stringMatching(/third argument.*`before: true`/)]);
});

test("`ctx.user` is the author, the right keys work, and `contexts` holds for a prefixed call", async () => {
  const bot = await startBot("misuses");
  expect(await bot.say("!right-keys")).toEqual(["none UTC"]);
  expect(await bot.say("!who")).toEqual([bot.users.owner.username]);
  await bot.click("Who");
  expect(bot.said().slice(-1)).toEqual([`Clicked by ${bot.users.owner.username}`]);
  expect(await bot.say("!server name")).toEqual([bot.guild.raw.name]);
  expect(await bot.say("!server name", { channel: bot.dm(bot.users.owner) })).toEqual([
    expect.stringMatching(/only .* server/),
  ]);
});

test("what workerd's SQLite refuses in its own words gets the fix too", async () => {
  const bot = await startBot("misuses");
  await expect(bot.say("!quoted")).rejects.toThrow(/outside the quotes/);
  await expect(bot.say("!begin")).rejects.toThrow(/ctx\.sql has no transactions/);
  await expect(bot.say("!like")).rejects.toThrow(/50 bytes.*instr/);
});

test("the stack of an error from SQL, Discord or an update leads to the handler", async () => {
  const bot = await startBot("misuses");
  for (const text of ["!bad-sql", "!bad-call", "!bad-update"])
    expect((await bot.say(text).catch((error) => error)).stack).toMatch(
      new RegExp(`${text.slice(1)} .*misuses\\.ts:\\d+`),
    );
});

test("a job that schedules itself under its own key is warned that nothing was added", SIMULATED, async () => {
  const bot = await start();
  for (const text of ["!again", "!again"]) await bot.say(text);
  expect(bot.errors("job-not-added")).toEqual([]);
  await bot.skip("10m");
  expect(bot.errors("job-not-added")).toMatchObject([{ level: "warn", job: "again" }]);
});

test("a click on a component that no extension lists logs the fix", SIMULATED, async () => {
  const bot = await start();
  await bot.say("!unlisted");
  expect((await bot.click("Go")).said).toEqual(["That is no longer active."]);
  expect(failures(bot)).toEqual([expect.stringMatching(/"unlisted" is in no extension.*`components`/)]);
});

test("a deferral that Discord gets too late is logged once, with the fix", SIMULATED, async () => {
  const bot = await start();
  await bot.say("!slow");
  bot.latency(2200);
  await bot.click("Go").catch(() => {});
  await bot.idle();
  expect(failures(bot)).toEqual([expect.stringMatching(/three seconds.*ctx\.defer/)]);
});

test("ctx.send to a user or a member is a DM", SIMULATED, async () => {
  const bot = await startBot("misuses");
  await bot.say("!whisper");
  expect(bot.said(bot.dm(bot.users.owner)).sort()).toEqual(["To the member", "To the user"]);
});

test("a wait hears a click on a DM that was sent by its channel's id, and takes a user as its channel", async () => {
  const bot = await startBot("misuses");
  const channel = bot.dm(bot.users.owner);
  await bot.say("!ask-by-id");
  await bot.click("Skip", { channel });
  await bot.say("!hear-user");
  await bot.say("In private", { channel });
  expect(bot.said()).toEqual(["Clicked", "In private"]);
});

test("a test can click a button on an older message", SIMULATED, async () => {
  const bot = await startBot("misuses");
  const [message] = await bot.ask("!which");
  await bot.say("!which");
  expect((await bot.click("Which", { message })).said).toEqual([message.id]);
});
