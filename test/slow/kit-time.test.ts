import { readFileSync } from "node:fs";
import { join } from "node:path";
import { startBot } from "edgecog/testing";
import { expect, test } from "vitest";
import { newProject } from "../support/new-project.ts";

const [HOUR, DAY] = [3_600_000, 86_400_000];
const SOURCE = readFileSync("test/bots/kit-time.ts", "utf8");

async function start(options) {
  const files = { "src/index.ts": SOURCE, "src/next.ts": SOURCE.replace("PAY = 1", "PAY = 10") };
  const { cwd, config } = await newProject({ files });
  return Object.assign(await startBot({ config, plan: "free", replay: "always", ...options }), { cwd });
}

const ticksOf = async (bot) => JSON.parse((await bot.say("!ticks"))[0]);

test("a skip moves Date in handlers, steps and routes, so a daily quota starts again", async () => {
  const bot = await start();
  await bot.skip(DAY - (Date.now() % DAY));
  expect([await bot.say("!daily"), await bot.say("!daily")]).toEqual([["1 coins"], ["Come back tomorrow."]]);
  await bot.skip("1d");
  expect(await bot.say("!daily")).toEqual(["2 coins"]);
  const times = [...(await bot.say("!clocks"))[0].split(",").map(Number), await (await bot.fetch("/time/now")).json()];
  const day = Math.floor(Date.now() / DAY) + 2;
  expect(times.map((time) => Math.floor(time / DAY))).toEqual([day, day, day, day]);
});

test("a loop of set times runs at its time in a skip, and without merging each run of any loop does", async () => {
  const bot = await start();
  await bot.skip("1d");
  expect(await ticksOf(bot)).toEqual([expect.stringContaining("T09:00:0")]);
  await bot.skip("3d");
  expect(await ticksOf(bot)).toHaveLength(2);
  await bot.say("!hourly");
  await bot.skip(2 * DAY + HOUR / 2, { merge: false });
  const ticks = await ticksOf(bot);
  expect(ticks.map((tick) => tick.slice(10, 16))).toEqual(Array(ticks.length).fill("T09:00"));
  expect(new Set(ticks.slice(2).map((tick) => tick.slice(0, 10))).size).toBeGreaterThan(1);
  expect(await bot.say("!daily")).toEqual(["50 coins"]);
});

test("a deploy runs other code and settings over the same data, and its sleepers wake in that code", async () => {
  const bot = await start({ env: { NAME: "old" } });
  await bot.say("!later");
  await bot.say("!daily");
  const env = { NAME: "new", CHANNEL: bot.channels.general.id };
  expect(await bot.deploy({ main: join(bot.cwd, "src/next.ts"), env })).toEqual(["Started, paying 10"]);
  expect([await bot.skip("1d"), await bot.say("!daily")]).toEqual([["Paid 10 by new"], ["11 coins"]]);
  expect([await bot.deploy(), bot.env.NAME]).toEqual([["Started, paying 10"], "new"]);
  await expect(bot.deploy({ main: join(bot.cwd, "src/none.ts") })).rejects.toThrow("does not build");
  expect(await bot.say("!daily")).toEqual(["Come back tomorrow."]);
});

test("a test passes its own file, reads a layout's text, and is not shown a deleted deferral", async () => {
  const bot = await start();
  expect((await bot.slash("read", { file: { name: "a.txt", data: "héllo" } })).said).toEqual(["a.txt: héllo"]);
  expect([await bot.say("!layout"), (await bot.slash("layout")).said]).toEqual([["One\nTwo"], ["One\nTwo"]]);
  expect(bot.said().at(-1)).toBe("One\nTwo");
  expect((await bot.slash("secret")).messages.map(({ content }) => content)).toEqual(["Psst"]);
});

test("the log names a refused call and its guild, and onFailure is given the error's class and stack", async () => {
  const bot = await start({ failOnError: false });
  await bot.say("all mine");
  const { id } = bot.guild;
  expect(JSON.parse(bot.output.find((line) => line.includes("handler-failed")))).toMatchObject({
    guildId: id,
    error: { message: "Missing Permissions", call: `DELETE /guilds/${id}/members/${bot.users.owner.id}` },
  });
  await bot.say("!crash");
  await expect
    .poll(() => bot.output.join("\n"))
    .toMatch(/Tracked TypeError with TypeError: ctx.missing.*\n.*index\.ts:/);
});
