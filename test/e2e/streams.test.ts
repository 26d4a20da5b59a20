import { describe, expect, test } from "vitest";
import { SIMULATED, startBot } from "../support/bot.ts";

const start = (options) => startBot("conversing", { plan: "free", replay: "always", rateLimits: true, ...options });
const isEdit = ({ method }) => method === "PATCH";
const wholeIn = (bot) =>
  [...new Set(bot.output.filter((line) => line.startsWith("Whole: ")))].map((line) => line.slice(7));
const summaries = (bot) => bot.said().map((text) => `${text.slice(0, 4)}…${text.slice(-4)}`);

/** Notes when each call of Discord is made, with its text. */
function timeCalls(bot) {
  const calls = [];
  bot.discord.intercept = (call, proceed) => calls.push({ ...call, at: Date.now() }) && proceed();
  return calls;
}

test("a stream shows typing until its first words, and is then edited about once a second", SIMULATED, async () => {
  const bot = await start();
  const calls = timeCalls(bot);
  const whole = `${Array.from({ length: 100 }, (_, index) => index + 1).join(" ")} `;
  expect(await bot.say("!stream slow")).toEqual([whole.trim()]);
  const gaps = (all) => all.slice(1).map(({ at }, index) => at - all[index].at);
  const [first, ...edits] = calls.filter(({ body }) => body?.content);
  const typing = calls.filter(({ path }) => path.endsWith("/typing"));
  expect(Math.max(...gaps([...typing, first]))).toBeLessThan(10_000);
  expect(typing.at(-1).at).toBeLessThan(first.at);
  expect(edits.length).toBeGreaterThan(7);
  expect(Math.min(...gaps([first, ...edits]))).toBeGreaterThanOrEqual(1000);
  await bot.skip("2s");
  expect(wholeIn(bot)).toEqual([whole]);
});

test.for([
  ["a command", (bot) => bot.say("!stream long")],
  ["a slash command", (bot) => bot.slash("stream", { source: "long" })],
  ["a click", (bot) => bot.say("!button").then(() => bot.click("Go"))],
])(
  "in %s, a long stream goes on in further messages with its markup whole, and pings nobody",
  SIMULATED,
  async ([, act]) => {
    const bot = await start();
    await act(bot);
    await bot.skip("2s");
    const messages = bot.sent().filter(({ content }) => content);
    expect(messages.length).toBeGreaterThan(2);
    expect(messages.flatMap(({ mentions, mention_everyone }) => (mention_everyone ? "everyone" : mentions))).toEqual(
      [],
    );
    expect(
      messages
        .map(({ content }) => content)
        .join("\n")
        .replaceAll("\n```\n```js", ""),
    ).toBe(wholeIn(bot)[0]);
    const shown = bot.calls.flatMap(({ body }) => body?.content ?? body?.data?.content ?? []);
    const isOpen = (text) => ["```", "||"].some((mark) => text.split(mark).length % 2 === 0);
    expect(shown.filter(isOpen)).toEqual([]);
    expect(shown).toContainEqual(expect.stringMatching(/\|\|secret\|\|$/));
  },
);

test("on workerd, a private stream stays private in each of its messages", async () => {
  const bot = await start();
  const { messages } = await bot.slash("private", { source: "shrinking" });
  expect(messages.map(({ flags }) => flags & 64)).toEqual([64, 64, 64]);
  expect([messages.at(-1).content.slice(-4), await bot.skip("2s"), bot.said()]).toEqual(["End.", [], []]);
});

test("a stream of 150 edits fits the Free plan, and five in one channel meet no rate limit", SIMULATED, async () => {
  const bot = await start();
  await bot.during(() => Array.from({ length: 5 }, () => bot.post(`<@${bot.self.id}> stream`)));
  expect(bot.said()).toEqual(Array(5).fill(".".repeat(150)));
  expect(bot.calls.filter(isEdit).length).toBeGreaterThan(100);
  expect(bot.calls.filter(({ status }) => status === 429)).toEqual([]);
});

test("a listener that streams holds up no later event about its message", SIMULATED, async () => {
  const bot = await start();
  const message = bot.post(`<@${bot.self.id}> stream`);
  await expect.poll(() => bot.said()).toHaveLength(1);
  void bot.react("👍", { message }).catch(() => {});
  await expect.poll(() => bot.said(), { timeout: 5000 }).toContain("Reacted true");
  await bot.idle();
});

describe.for([
  ["a command", (bot) => bot.post("!stream shrinking")],
  ["a slash command", (bot) => bot.slash("stream", { source: "shrinking" }).catch(() => {})],
])("after a crash in %s", ([, act]) => {
  const isSend = ({ method, body }) => method === "POST" && body?.content?.startsWith("try1");
  test.for([
    ["an edit", isEdit, "before"],
    ["a message that has not arrived", isSend, "before"],
    ["a message that has arrived", isSend, "after"],
    ["the last edit", ({ body }) => body?.content?.endsWith("End."), "after"],
  ])("during %s, the new text takes the place of the old", SIMULATED, async ([, fits, when]) => {
    const bot = await start();
    const held = bot.hold(fits, when);
    act(bot);
    await held.reached;
    const before = bot.sent().map(({ id }) => id);
    await bot.restart();
    await bot.skip("1m");
    await bot.skip("2s");
    expect(summaries(bot)).toEqual(["try2…try2", "try2…End."]);
    expect(
      bot
        .sent()
        .map(({ id }) => id)
        .slice(0, before.length),
    ).toEqual(before.slice(0, 2));
    expect([wholeIn(bot).length, await bot.sql("SELECT value FROM edgecog_values")]).toEqual([1, [{ value: "1" }]]);
  });
});

test("on workerd, a stream that a crash has cut off starts again in its messages", async () => {
  const bot = await start();
  bot.post("!stream shrinking");
  await expect.poll(() => bot.said()).toHaveLength(3);
  const [{ id }] = bot.sent();
  await bot.restart();
  await bot.skip("1m");
  expect([summaries(bot), bot.sent()[0].id]).toEqual([["try2…try2", "try2…End."], id]);
});

test("in a crowd of streams, only the message that a crash caught on its way is sent again", SIMULATED, async () => {
  const bot = await start({ replay: "never" });
  const isSend = ({ method, path }) => method === "POST" && path.endsWith("/messages");
  const held = bot.hold(isSend, "after");
  for (let count = 0; count < 20; count++) bot.post("!stream slow");
  await held.reached;
  await expect.poll(async () => (await bot.sql("SELECT id FROM edgecog_runs")).length).toBe(20);
  await bot.worker.restart();
  held.release();
  await expect.poll(() => bot.sql("SELECT id FROM edgecog_runs"), { timeout: 600_000 }).toEqual([]);
  expect(bot.said()).toHaveLength(20);
  expect(bot.calls.filter((call) => isSend(call) && call.body.content === "…")).toHaveLength(1);
});

test("a stream waits out an outage of Discord, and leaves no text half-written", SIMULATED, async () => {
  const bot = await start({ failOnError: false });
  bot.fail(isEdit, { status: 503, times: 5 });
  await bot.say("!stream shrinking");
  await bot.skip("5m");
  expect([summaries(bot), bot.errors("handler-failed")]).toEqual([["try2…try2", "try2…End."], []]);
});

const CUT_OFF = "\n-# I could not finish this answer.";
const NO_ANSWER = "I could not get an answer. Please try again.";

test.for([
  ["failing", `So **far**${CUT_OFF}`, "The model is overloaded."],
  ["stalling", `So far${CUT_OFF}`, "nothing for two minutes"],
  ["endless", `${"And ".repeat(9)}${CUT_OFF}`, "ten minutes, the limit"],
  ["silent", NO_ANSWER, "ended with no text"],
  ["objects", NO_ANSWER, "a piece that is no text"],
])("a source that is %s leaves one tidy message, and throws", SIMULATED, async ([source, said, problem]) => {
  const bot = await start({ failOnError: false });
  bot.post(`!stream ${source}`);
  void bot.slash("stream", { source }).catch(() => {});
  const problems = () => bot.errors("handler-failed").map(({ error }) => error.message);
  await expect.poll(problems, { timeout: 700_000 }).toEqual(Array(2).fill(expect.stringContaining(problem)));
  await bot.idle();
  expect(bot.said()).toEqual([said, said]);
});

test("a source's CommandError is shown once, and a text past the limit is cut off there", SIMULATED, async () => {
  const bot = await start({ failOnError: false });
  expect([await bot.say("!stream refusing"), bot.errors("handler-failed")]).toEqual([["Not today."], []]);
  const said = await bot.say("!stream flooding");
  expect(said.join("").length).toBeLessThan(32_100);
  expect(said.at(-1).slice(-CUT_OFF.length)).toBe(CUT_OFF);
  expect(bot.errors("handler-failed")[0].error.name).toBe("LimitError");
});

test("deleting a stream's message aborts its source", SIMULATED, async () => {
  const bot = await start({ failOnError: false });
  bot.post("!stream watchful");
  await expect.poll(() => bot.said()).toHaveLength(1);
  await bot.delete(bot.sent()[0], { as: bot.users.mod });
  expect([bot.said(), bot.output]).toEqual([
    [expect.stringContaining("has been deleted")],
    expect.arrayContaining(["Aborted"]),
  ]);
});

test("a source that has been started already is refused with the fix", SIMULATED, async () => {
  await expect((await start()).say("!eager")).rejects.toThrow("takes a function that starts the source");
});

test(
  "a source whose writes differ in its second try goes on, and the log names those that stand",
  SIMULATED,
  async () => {
    const bot = await start({ replay: undefined });
    const held = bot.hold(isEdit);
    bot.post("!stream tools");
    await held.reached;
    await bot.during(() => bot.restart());
    await bot.skip("1m");
    expect([bot.said(), bot.outside.hits["/tries"]]).toEqual([["Try 2: 103.", "Only later"], 2]);
    expect(bot.logs.worker.map(({ event }) => event)).toEqual(["stream-diverged", "output"]);
  },
);

test.for([
  ["parts", /^So far\n-# /, "overloaded"],
  ["cut", /^So far\n-# /, "overloaded"],
  ["json", /^[^{]+$/, "with `stream: true`"],
])("a source of %s shows that it has failed", SIMULATED, async ([source, shown, cause]) => {
  const bot = await start();
  await expect(bot.say(`!stream ${source}`)).rejects.toThrow(cause);
  expect(bot.said()).toEqual([expect.stringMatching(shown)]);
});
