import { expect, test } from "vitest";
import { MINUTE, SIMULATED, startBot } from "../support/bot.ts";

/** A private message is in parentheses. */
const answer = ({ messages }) =>
  messages.map(({ content, flags }) => (flags & 64 ? `(${content})` : content)).join("|");
const lastModal = (bot) => [...bot.discord.interactions.exchanges.values()].findLast(({ modal }) => modal);

test("what follows a private answer is never public, and a refused answer still gets one", async () => {
  const bot = await startBot("answers", { failOnError: false });
  await bot.slash("reveal");
  expect(answer(await bot.click("show"))).toBe("(secret)");
  expect(answer(await bot.slash("lazy"))).toBe("(secret 0)");
  expect(answer(await bot.slash("refused"))).toContain("(Something went wrong");
  await bot.slash("late");
  await bot.skip(21 * MINUTE);
  expect(bot.said()).toEqual([]);
});

test("pages keep their layout and only their own files, and outlive a button that replies", async () => {
  const bot = await startBot("answers");
  const info = await bot.slash("info");
  expect(answer(await bot.click("Info"))).toContain("(info)");
  await bot.click("edgecog:next");
  expect(answer(info)).toBe("(b)");
  await bot.slash("layout");
  await bot.click("edgecog:next");
  expect(bot.sent().at(-1).components).toMatchObject([{ type: 10, content: "b" }, { type: 1 }]);
  await bot.slash("files");
  await bot.click("edgecog:next");
  expect(bot.sent().at(-1).attachments).toMatchObject([{ filename: "b.txt" }]);
});

test("a refused click does not use a control up, and a handler can wait on the message it updated", async () => {
  const bot = await startBot("answers");
  await bot.slash("offer");
  const answers = [];
  for (const name of ["sam", "ada", "ada"]) answers.push(answer(await bot.click("claim", { as: bot.users[name] })));
  expect(answers).toEqual(["(No.)", "claimed", "(That has been used already.)"]);
  await bot.click("begin");
  await bot.click("finish");
  expect(bot.said()[0]).toBe("done");
});

test("a form can be opened again, and is taken after a crash that came as it was shown", SIMULATED, async () => {
  const bot = await startBot("answers");
  const submit = async (modal, name) => answer(await bot.interact((app) => app.submit(modal, { name })));
  await bot.say("!ask");
  await bot.click("Form");
  expect(await submit(await bot.click("Form"), "Ada")).toBe("Ada");

  const held = bot.hold(({ body }) => body?.type === 9, "after");
  const asking = bot.slash("ask").catch(() => {});
  await held.reached;
  await bot.restart();
  held.release();
  await asking;
  await bot.skip(MINUTE);
  expect(await submit(lastModal(bot), "Sam")).toBe("Sam");
});

test("groups and help show what can be called, however many steps the checks take", async () => {
  const bot = await startBot("answers");
  expect(await bot.say("!group", { as: bot.users.ada })).toEqual([
    expect.stringContaining("Add one of these: `open`."),
  ]);
  expect(await bot.say("!secret")).toEqual([expect.stringContaining("The hidden one.")]);
  expect(await bot.say("!help secret")).toEqual([expect.stringContaining("no help")]);
  expect(answer(await bot.slash("help", { topic: "tag" }))).toContain("/tag show");
  expect(await bot.say("!help many")).toEqual([expect.stringContaining("!c0")]);
});
