// A loop of waits goes on from the last answer that it took, and so misses none.
import { expect, test } from "vitest";
import { SIMULATED } from "../support/bot.ts";
import { startCrowdBot, times } from "../support/crowds.ts";

const answerTo = ({ messages }) => messages.map(({ content }) => content).join();

async function started(command) {
  const bot = await startCrowdBot([]);
  const people = bot.people(20);
  await bot.say(command);
  return { bot, people };
}

for (const [where, options] of Object.entries({ "on workerd": {}, "in the simulator": SIMULATED }))
  test(`a quiz hears a guess that comes while it replies to the one before, ${where}`, options, async () => {
    const { bot, people } = await started("!quiz");
    const held = bot.hold(({ body }) => body?.content === "Not 41", "before");
    bot.post("41", { as: people[0] });
    await held.reached;
    bot.post("42", { as: people[1] });
    await bot.during(held.release);
    expect(bot.said()).toEqual(["Six times seven?", "Not 41", "Right"]);
    expect(await bot.sql("SELECT * FROM edgecog_waits")).toEqual([]);
  });

test("a quiz hears 60 guesses in order through a rate limit and a crash", SIMULATED, async () => {
  const bot = await startCrowdBot([], { discord: { rateLimits: true } });
  await bot.say("!quiz");
  for (const guess of [...times(60, (n) => `${100 + n}`), "42"]) bot.post(guess, { as: bot.users.ada });
  await bot.timeUntil("Not 110");
  await bot.worker.restart();
  await expect.poll(() => bot.said(), { timeout: 200_000 }).toContain("Right");
  expect(bot.said().slice(1)).toEqual([...times(60, (n) => `Not ${100 + n}`), "Right"]);
});

test(
  "a quiz hears a guess that comes during a crash, although its short sleep is then repeated",
  SIMULATED,
  async () => {
    const bot = await startCrowdBot([]);
    const held = bot.hold(({ body }) => body?.content === "Six times seven?", "after");
    bot.post("!countdown");
    await held.reached;
    bot.post("42", { as: bot.users.ada });
    await bot.during(() => bot.worker.restart().then(held.release));
    expect(bot.said()).toEqual(["Six times seven?", "Right"]);
  },
);

test("a vote counts 20 clicks at once, and each is acknowledged in time and answered", SIMULATED, async () => {
  const { bot, people } = await started("!vote");
  bot.latency(400);
  const exchanges = await Promise.all(people.map((as) => bot.press("Vote", { as })));
  await bot.idle();
  expect(exchanges.filter(({ callback }) => !callback)).toEqual([]);
  expect(exchanges.map(answerTo).sort()).toEqual(times(20, (n) => `Vote ${n + 1}`).sort());
  expect(await bot.skip("2m")).toEqual(["20 votes"]);
});

test("a loop that sleeps between its waits hears each reaction once", SIMULATED, async () => {
  const { bot, people } = await started("!raffle");
  const [message] = bot.sent();
  for (const as of people.slice(0, 5)) await bot.react("🎉", { message, as });
  await bot.skip("2m");
  expect(bot.saidWith("Entry")).toEqual(times(5, (n) => `Entry ${n + 1}`));
});

test("clicks that were kept for a handler which waits no more are told so", SIMULATED, async () => {
  const { bot, people } = await started("!prize");
  bot.latency(400);
  const exchanges = await Promise.all(people.slice(0, 3).map((as) => bot.press("Grab", { as })));
  await bot.idle();
  const inactive = expect.stringMatching(/no longer active/);
  expect(exchanges.map(answerTo).sort()).toEqual([inactive, inactive, "You win"]);
});

test("a sleep that has lost a race does not make a later wait miss an early answer", SIMULATED, async () => {
  const bot = await startCrowdBot([]);
  const held = bot.hold(({ body }) => body?.content === "Name?", "after");
  bot.post("!race");
  await held.reached;
  bot.post("Ada");
  const losersEnd = Date.now() + 4000;
  await expect.poll(() => Date.now()).toBeGreaterThan(losersEnd);
  await bot.during(held.release);
  expect(bot.said()).toEqual(["Name?", "Hello Ada"]);
});

test("a kept click that a crash left unacknowledged is no handler's failure", SIMULATED, async () => {
  const { bot } = await started("!download");
  await bot.click("Cancel");
  const second = await bot.press("Cancel");
  await expect.poll(() => bot.sql("SELECT key FROM edgecog_answers")).toHaveLength(1);
  await bot.restart();
  await bot.skip("6m");
  expect([second.callback, await bot.sql("SELECT id FROM edgecog_runs")]).toEqual([undefined, []]);
  expect(bot.errors("handler-failed")).toEqual([]);
});

test("a wait's time-out is not held up by a slow handler whose event is unacknowledged", SIMULATED, async () => {
  const bot = await startCrowdBot([]);
  bot.outside.shut("/slow");
  bot.post("!slow", { as: bot.users.ada });
  bot.post("!brief");
  expect(await bot.timeUntil("Too slow")).toBeLessThan(200 + 2000);
  await bot.during(() => bot.outside.open("/slow"));
});

test("a click that has its own handler is not kept for a run that has taken another", SIMULATED, async () => {
  const { bot } = await started("!download");
  bot.discord.setInteractionsUrl(undefined);
  const [, about] = await Promise.all([bot.press("Cancel"), bot.press("About")]);
  await bot.idle();
  expect(answerTo(about)).toBe("About");
});

test("a click out of turn is refused, and is not kept for that player's next turn", SIMULATED, async () => {
  const { bot } = await started("!duel ada");
  bot.latency(400);
  const clicks = await Promise.all([bot.press("Move"), bot.press("Move")]);
  await bot.idle();
  expect(clicks.map(answerTo).sort()).toEqual([expect.stringMatching(/not for you|someone else/i), "owner moved"]);
  expect((await bot.click("Move", { as: bot.users.ada })).said).toEqual(["ada moved"]);
  expect(bot.saidWith("moved")).toEqual(["owner moved", "ada moved"]);
});
