import { describe, expect, test } from "vitest";
import { flatten } from "../../src/dev/discord/index.ts";
import { HOUR, MINUTE, SIMULATED, startBot } from "../support/bot.ts";

/** What a click was answered with; a private message is in parentheses. */
const answer = ({ messages }) =>
  messages.map(({ content, flags }) => (flags & 64 ? `(${content})` : content)).join("|");
const enabled = (message) =>
  flatten(message.components)
    .filter(({ label, disabled }) => label && !disabled)
    .map(({ label }) => label);
const lastModal = (bot) => [...bot.discord.interactions.exchanges.values()].findLast(({ modal }) => modal);
const submit = (bot, values) => bot.interact((app) => app.submit(lastModal(bot), values));

test("a count is right in the end, though Discord takes the updates in another order", async () => {
  const bot = await startBot("interactions");
  await bot.say("!controls");
  const changes = () => bot.calls.filter(({ method }) => method === "PATCH").length;
  const holds = [2, 4].map((count) => bot.hold(({ body }) => body?.data?.content === `a:%b ${count}`));
  for (const { reached } of holds) await Promise.all([bot.press("tick"), reached]);
  await bot.press("tick");
  await expect.poll(() => bot.said()).toEqual(["a:%b 6"]);
  await bot.during(() => holds.map(({ release }) => release()));
  expect([bot.said(), changes()]).toEqual([["a:%b 6"], 1]);
  await bot.click("tick");
  expect([bot.said(), changes()]).toEqual([["a:%b 8"], 1]);
});

test("it is logged when the update that puts such a count right is refused", async () => {
  const bot = await startBot("interactions", { failOnError: false });
  await bot.say("!controls");
  const { reached, release } = bot.hold(({ body }) => body?.data?.content === "a:%b 2");
  await Promise.all([bot.press("tick"), reached]);
  await bot.press("tick");
  await expect.poll(() => bot.said()).toEqual(["a:%b 4"]);
  bot.fail(/^PATCH/, { status: 400, code: 50035 });
  await bot.during(release);
  expect(bot.logs.worker.filter(({ level }) => level === "error")).toMatchObject([{ event: "update-failed" }]);
});

test(
  "components are matched by id, pattern or predicate, after a deploy too, and every click is answered",
  SIMULATED,
  async () => {
    const bot = await startBot("interactions", { failOnError: false });
    await bot.say("!controls");
    await bot.click("tick");
    await bot.restart();
    await bot.click("tick");
    expect(bot.said()).toEqual(["a:%b 4"]);
    const answers = [];
    for (const [label, as] of [["prize", "ada"], ["prize", "sam"], ["x-any"], ["orphan"], ["fail"]])
      answers.push(answer(await bot.click(label, { as: bot.users[as] })));
    expect(answers).toEqual([
      "ada wins",
      "(That has been used already.)",
      "predicate x-any",
      "(That is no longer active.)",
      "(Something went wrong on my side. It has been logged.)",
    ]);
    expect(await bot.click("quiet")).toMatchObject({ callback: 6, messages: [] });

    bot.outside.shut("/slow");
    const slow = await bot.press("dawdle");
    await expect.poll(() => slow.callback).toBe(6);
    await bot.during(() => bot.outside.open("/slow"));
    expect(bot.said()[0]).toBe("dawdled");
  },
);

test("every kind of menu gives what was picked, and a layout needs no flag", async () => {
  const bot = await startBot("interactions");
  const { users, channels, guild } = bot;
  await bot.say("!menus");
  const picks = {
    own: ["a", "b"],
    user: [users.ada.id],
    role: [guild.raw.roles[1].id],
    mentionable: [users.sam.id],
    channel: [channels.general.id],
  };
  const answers = [];
  for (const [kind, values] of Object.entries(picks))
    answers.push(JSON.parse(answer(await bot.pick(`pick:${kind}`, values))));
  expect(answers).toEqual([[2], [1, "ada", "ada"], [1, "Moderators"], [1, "sam", "sam"], [1, "general"]]);
  expect(await bot.ask("!layout")).toMatchObject([{ flags: 1 << 15 }]);
  expect(answer(await bot.click("Win"))).toBe("owner wins");
});

describe.each(["prefix", "slash"])("from a %s command", (way) => {
  const call = (bot, name) => (way === "slash" ? bot.slash(name) : bot.say(`!${name}`));
  async function open(bot, name) {
    await call(bot, name);
    if (way === "prefix") await bot.click("Order");
  }

  test("a modal gives typed fields to its handler, or to the run that asked, across a restart", SIMULATED, async () => {
    const bot = await startBot("interactions");
    const values = { name: "Ada", size: "l", to: [bot.users.sam.id] };
    await open(bot, "order");
    await bot.restart();
    expect(JSON.parse(answer(await submit(bot, values)))).toEqual({ shop: "tea", ...values, gift: false });
    await open(bot, "ask");
    await bot.restart();
    expect(JSON.parse(answer(await submit(bot, { ...values, gift: true, note: "n" })))).toEqual({
      ...values,
      gift: true,
      note: "n",
    });

    await open(bot, "ask");
    expect(await bot.skip(11 * MINUTE)).toEqual(['"nothing"']);
    expect(answer(await submit(bot, values))).toBe("(That is no longer active.)");
  });

  test("confirm takes only its user's answer, outlives a restart, and ends with its buttons disabled", async () => {
    const bot = await startBot("interactions");
    await call(bot, "sure");
    expect(answer(await bot.click("Yes", { as: bot.users.ada }))).toBe("(That is not for you.)");
    await bot.restart();
    await bot.click("Yes");
    await call(bot, "sure");
    await bot.click("No");
    await call(bot, "sure");
    await bot.skip(6 * MINUTE);
    expect([bot.said().filter((text) => text !== "Sure?"), bot.sent().flatMap(enabled)]).toEqual([
      ["true", "false", "false"],
      [],
    ]);
  });
});

test("clicks that come faster than the waits are each taken once, as the user who clicked", async () => {
  const bot = await startBot("interactions");
  const { ada, mod, sam } = bot.users;
  await bot.say("!queue");
  expect([answer(await bot.click("Go", { as: sam })), answer(await bot.click("Join"))]).toEqual([
    "(That is not for you.)",
    "(That is no longer active.)",
  ]);
  const clicks = await bot.interact(() => Promise.all([ada, mod, ada].map((as) => bot.press("Go", { as }))));
  expect(clicks.map(answer).sort()).toEqual(["ada 1", "ada 2", "mod 1"]);
  expect(answer(await bot.click("Go"))).toBe("(That is no longer active.)");
});

describe("the paginator", () => {
  test(
    "turns pages across a restart, for its user alone, and leaves nothing behind when it ends",
    SIMULATED,
    async () => {
      const bot = await startBot("interactions");
      const view = () =>
        [
          bot.sent()[0].content || bot.sent()[0].embeds[0].title,
          bot.sent()[0].embeds.length,
          ...enabled(bot.sent()[0]),
        ].join(" ");
      await bot.say("!pages");
      const views = [view()];
      for (const label of ["Next", "Last", "Previous", "First"]) {
        if (label === "Last") await bot.restart();
        await bot.click(label);
        views.push(view());
      }
      expect(views).toEqual([
        "one 0 Next Last",
        "two 1 First Previous Next Last",
        "three 0 First Previous",
        "two 1 First Previous Next Last",
        "one 0 Next Last",
      ]);
      expect(answer(await bot.click("Next", { as: bot.users.ada }))).toBe("(That is not for you.)");

      await bot.skip(HOUR);
      const storage = await bot.worker.miniflare.unsafeGetDurableObjectStorage("bot", "Scope", {
        name: `guild:${bot.guild.id}`,
      });
      const left = await storage.exec(
        "SELECT run FROM edgecog_waits UNION SELECT run FROM edgecog_history UNION SELECT run FROM edgecog_answers UNION SELECT id FROM edgecog_runs WHERE state != 'done' OR log IS NOT NULL",
      );
      expect([view(), left]).toEqual(["one 0", []]);
    },
  );

  test("disables an ephemeral message too, long after the command's own token has expired", async () => {
    const bot = await startBot("interactions");
    const {
      messages: [message],
    } = await bot.slash("pages", { secret: true });
    await bot.skip(9 * MINUTE);
    await bot.click("Last");
    await bot.skip(11 * MINUTE);
    expect([message.content, enabled(message), bot.sent()]).toEqual(["three", [], []]);
  });

  test("makes pages on demand, loops, has groups and buttons of the author's own", async () => {
    const bot = await startBot("interactions");
    await bot.say("!book");
    const seen = [];
    for (const [label, values] of [
      ["Jump"],
      ["First"],
      ["Previous"],
      ["Next"],
      ["edgecog:group", ["1"]],
      ["Last"],
      ["Close"],
    ]) {
      await (values ? bot.pick(label, values, { as: bot.users.ada }) : bot.click(label, { as: bot.users.ada }));
      const [message] = bot.sent();
      seen.push(`${message.content.slice(0, 12).trim()} ${flatten(message.components)[3].label}`);
    }
    expect(seen).toEqual([
      "100 11/1000000",
      "0 1/1000000",
      "999998000001 1000000/1000000",
      "0 1/1000000",
      "word word wo 1/3",
      "word word wo 3/3",
      "word word wo 3/3",
    ]);
    expect(enabled(bot.sent()[0])).toEqual([]);
  });
});

test("a guild's command can wait for a click in a DM", async () => {
  const bot = await startBot("interactions");
  const channel = bot.world.dm(bot.users.owner);
  await bot.say("!whisper");
  await bot.click("Next", { channel });
  expect(bot.said(channel)).toEqual(["two"]);
});

test("a click in a DM has the permissions that a command has there", async () => {
  const bot = await startBot("interactions");
  const channel = bot.world.dm(bot.users.owner);
  const components = [{ type: 1, components: [{ type: 2, style: 1, custom_id: "may", label: "May I?" }] }];
  bot.world.messages.create(channel, bot.world.bot, { components });
  expect(answer(await bot.click("May I?", { channel }))).toBe("May attach: true");
});

test("help can go to a DM, and says if it cannot", async () => {
  const bot = await startBot("interactions");
  bot.world.closedDms.add(bot.users.ada.id);
  await bot.say("!help count");
  await bot.say("!help", { as: bot.users.ada });
  expect(bot.sent(bot.world.dm(bot.users.owner))).toMatchObject([{ embeds: [{ title: "/count" }] }]);
  expect(bot.said()).toEqual(["I have sent you a DM.", expect.stringContaining("can't send you a DM")]);
});

test("a poll counts one changeable vote each, across a restart, and feedback is kept", SIMULATED, async () => {
  const bot = await startBot();
  await bot.say("!poll Dinner? rice beans");
  await bot.restart();
  for (const [label, name] of [
    ["rice", "owner"],
    ["rice", "ada"],
    ["rice", "ada"],
    ["beans", "owner"],
  ])
    await bot.click(label, { as: bot.users[name] });
  expect(bot.said()).toEqual(["**Dinner?**\nrice: 1\nbeans: 1"]);

  await bot.slash("feedback", {}, { as: bot.users.ada });
  expect(answer(await submit(bot, { text: "More tea", kind: ["idea"] }))).toMatch(/^\(Thank you/);
  expect(answer(await bot.slash("inbox"))).toBe(`(**idea** from <@${bot.users.ada.id}>: More tea)`);
});
