// The simulator is true: the same script gives the same calls to Discord, and the same rows, as it does on workerd.
import { expect, test } from "vitest";
import { dump, scopeOf } from "../formats/sql.ts";
import { isMessage, startBot } from "../support/bot.ts";

const SCRIPTS = {
  "coins that change hands": [
    undefined,
    {},
    async (bot) => {
      for (const as of [bot.users.ada, bot.users.sam]) await bot.say("!daily", { as });
      for (const line of ["!pay sam 30", "!pay sam 500", "!balance"]) await bot.say(line, { as: bot.users.ada });
    },
  ],
  "jobs across a restart, of which one is still to come": [
    undefined,
    {},
    async (bot) => {
      for (const line of ["!remind 1h tea", "!remind 3d bread", "!tempban sam 2h"]) await bot.say(line);
      await bot.restart();
      await bot.skip("3h");
    },
  ],
  "a crash after Discord has acted, and a run that is left waiting": [
    "steps",
    {},
    async (bot) => {
      const held = bot.hold(isMessage("done"), "after");
      bot.post("!work");
      await held.reached;
      await bot.during(() => bot.restart());
      for (const line of ["!form", "Ada"]) await bot.say(line);
    },
  ],
  "listeners, and a 500 that is tried again": [
    undefined,
    {},
    async (bot) => {
      for (const line of ["!enable starboard", "!starboard off-topic 2"]) await bot.say(line);
      const message = bot.post("A gem", { as: bot.users.ada });
      bot.fail(/^POST .*messages$/);
      for (const as of Object.values(bot.users)) await bot.react("⭐", { message, as });
    },
  ],
  "slash commands and clicks through the hosted bridge": [
    "interactions",
    { isHosted: true },
    async (bot) => {
      bot.discord.setInteractionsUrl(undefined);
      await bot.slash("count");
      await bot.say("!sure");
      await bot.click("Yes");
    },
  ],
};

/** These differ between any two runs, on workerd too: times, ids that hold a time, secrets, and fingerprints of those. */
const VARYING = [
  /\d{4}-\d\d-\d\dT[\d:.]+Z/,
  /\b[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}\b/,
  /\b[\da-f]{32,}\b/,
  /\baW50ZXJhY3Rpb246[\w-]+/,
  /(?<=\b|\\n|\\t)(?!11911\d{14})(?=[a-z]*\d)[\da-z]{10,25}\b/,
];
const steady = (text) => text.replace(new RegExp(VARYING.map(({ source }) => source).join("|"), "g"), "#");

/** A sweep comes at random, and notes its time. */
const isNoSweep = (row) => !row.includes("PrunedAt");

async function play(name, options, script) {
  const bot = await startBot(name, options);
  await script(bot);
  const rows = {};
  for (const scope of ["bot", `guild:${bot.guild.id}`, `user:${bot.users.owner.id}`])
    rows[scope] = (await dump(await scopeOf(bot.worker, scope))).filter(isNoSweep).map(steady);
  const calls = bot.calls.map(({ method, path, body, status }) => steady(JSON.stringify([method, path, body, status])));
  await bot.stop();
  return { rows, calls: calls.filter((call) => !/gateway\/bot|applications/.test(call)) };
}

test.for(Object.entries(SCRIPTS))("%s", async ([, [name, options, script]]) => {
  const real = await play(name, options, script);
  const simulated = await play(name, { ...options, isSimulated: true }, script);
  expect(real.calls.length).toBeGreaterThan(2);
  expect(simulated.calls).toEqual(real.calls);
  expect(simulated.rows).toEqual(real.rows);
});
