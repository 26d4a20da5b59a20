// Listeners that hear only mentions and DMs, and how listeners' errors are handled.
import { describe, expect, test } from "vitest";
import { SIMULATED, startBot } from "../support/bot.ts";

const roleOf = (bot) => bot.guild.raw.roles.find(({ tags }) => tags?.bot_id === bot.self.id);

/** Has the bot speak, and gives the fields of a reply to that. */
async function replyTo(bot, replied_user) {
  const [referenced_message] = await bot.ask(`<@${bot.self.id}> hi`);
  return { referenced_message, allowed_mentions: { replied_user } };
}

describe.for([false, true])("with the hosted bridge: %s", (isHosted) => {
  test("a listener hears its mention, its role, a pinging reply and DMs, and other chatter costs nothing", async () => {
    const bot = await startBot("conversing", { isHosted });
    const { ada, sam } = bot.users;
    const other = bot.guild.addRole("Other", [], { mentionable: true });
    const [pinging, silent] = [await replyTo(bot, true), await replyTo(bot, false)];
    expect([
      await bot.say(`<@${bot.self.id}> help`),
      await bot.say(`hey <@&${roleOf(bot).id}> you`, { as: ada }),
      await bot.say("yes", pinging),
      await bot.say("psst", { as: ada, channel: bot.dm(ada) }),
    ]).toEqual([["Heard help"], ["Heard hey you"], ["Heard yes"], ["Heard psst"]]);
    const forwarded = async () => (await bot.counters()).forwarded;
    const before = await forwarded();
    for (const text of ["chatter", `<@${sam.id}> hi`, `<@&${other.id}> hi`, "@everyone"])
      expect(await bot.say(text)).toEqual([]);
    expect([await bot.say("no", silent), await forwarded()]).toEqual([[], before]);
  });
});

test("the scope gives the same results when the bridge knows nothing of the bot's role", SIMULATED, async () => {
  const bot = await startBot("conversing");
  const other = bot.guild.addRole("Other", [], { mentionable: true });
  await bot.idle();
  await bot.renewBridge();
  expect([await bot.say(`<@&${other.id}> hi`), await bot.say(`<@&${roleOf(bot).id}> hi`)]).toEqual([[], ["Heard hi"]]);
});

test("a bot that hears only mentions and DMs needs no privileged intent", SIMULATED, async () => {
  const bot = await startBot("conversing", { env: { QUIET: "1" }, discord: { privileged: 0 } });
  const { ada } = bot.users;
  await bot.during(() => Array.from({ length: 10 }, () => bot.post("chatter")));
  expect([
    await bot.say(`<@${bot.self.id}> hi`),
    await bot.say("psst", { as: ada, channel: bot.dm(ada) }),
    await bot.say(`<@&${roleOf(bot).id}> hi`),
  ]).toEqual([["Heard hi"], ["Heard psst"], ["I can't read that. Mention me, and not my role."]]);
  expect(bot.logs.bridge.filter(({ level }) => level === "warn")).toEqual([]);
});

test("a notice is no mention, and a guild can watch a list that tells notices apart", SIMULATED, async () => {
  const bot = await startBot("conversing");
  const message = bot.post("pin me");
  const added = {
    ...message,
    id: bot.world.nextId(),
    guild_id: bot.guild.id,
    type: 1,
    content: "",
    mentions: [bot.self],
  };
  expect([await bot.pin(message), await bot.emit("MESSAGE_CREATE", added)]).toEqual([[], []]);
  await bot.say("!narrow");
  expect([await bot.say("psst"), await bot.say(`<@${bot.self.id}> hi`)]).toEqual([["Heard psst"], []]);
  expect(await bot.pin(bot.post("and me"))).toMatchObject([{ content: "A notice" }]);
});

test("a CommandError answers a new message's author, onError comes first, and other errors are failures", async () => {
  const bot = await startBot("conversing", { replay: "always" });
  const asked = bot.post(`<@${bot.self.id}> quota`);
  await bot.idle();
  expect(bot.sent()).toMatchObject([{ content: "No more today.", message_reference: { message_id: asked.id } }]);
  expect([await bot.say("handled"), await bot.say("handled again")]).toEqual([
    ["Handled TypeError"],
    ["Rethrown TypeError"],
  ]);
  await expect(bot.say(`<@${bot.self.id}> bug`)).rejects.toThrow("A bug");
  await expect(bot.react("❌")).rejects.toThrow("Not that one.");
  await expect(bot.say("echo")).rejects.toThrow("An echo");
  expect(bot.said().slice(3)).toEqual(["An echo"]);
});

test("a listener reads its user's permissions and the bot's", SIMULATED, async () => {
  const bot = await startBot("conversing");
  const { ada, mod } = bot.users;
  const may = (where) => bot.say(`<@${bot.self.id}> may`, where);
  expect([await may({ as: ada }), await may({ as: mod }), await may({ as: ada, channel: bot.dm(ada) })]).toEqual([
    ["false,true"],
    ["true,true"],
    ["false,false"],
  ]);
  expect(await bot.react("👍", { as: ada })).toMatchObject([{ content: "Reacted false" }]);
});

test("on workerd, a time zone is found by its city, and offered while it is typed", async () => {
  const bot = await startBot("conversing");
  expect([await bot.say("!zone kolkata"), await bot.say("!zone los angeles")]).toEqual([
    ["Asia/Kolkata"],
    ["America/Los_Angeles"],
  ]);
  const { choices } = await bot.slash("zone", { zone: "ber" }, { focused: "zone" });
  expect(choices.slice(0, 2).map(({ value }) => value)).toEqual(["Atlantic/Bermuda", "Europe/Berlin"]);
});
