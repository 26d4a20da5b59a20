// This test waits out the real limits on a pushed extension's time. The simulator has no Worker Loader.
import { expect, test } from "vitest";
import { BotLink } from "../../src/cli/operate/link.ts";
import { pushCode } from "../../src/cli/operate/versions.ts";
import { startUploads } from "../support/uploads.ts";

const like = (text) => expect.stringContaining(text);

test("a pushed extension that throws or hangs stops no other", { timeout: 120_000 }, async () => {
  const bot = await startUploads({ failOnError: false });
  bot.serve("https://slow.example", () => new Promise(() => {}));
  await bot.push("examples/edgecog-quotes/index.ts");
  await bot.pushCode(`
    import { hostOf } from "../../src/context/index.ts";
    const value = store("bad.value", { per: "guild", initial: 0 });
    const manifest = { version: "1.0.0", author: "a", edgecog: "*", hosts: ["slow.example"] };
    class Interruption extends Error { retryAt = 4e12; }
    const never = () => new Promise(() => {});
    const handlers = {
      throws() { throw new Error("boom"); },
      hangs: (ctx) => Promise.all([ctx.once("never", never), ctx.sleep("1d")]),
      fetches: () => fetch("https://slow.example"),
      // It takes the scope's storage, and then does not end its turn.
      async grabs(ctx) { hostOf(ctx).pass.receive = never; await value.get(ctx); },
      floods: (ctx) => Promise.all(Array.from({ length: 20_001 }, () => ctx.prefixes())),
    };
    export default extension({ name: "bad", manifest, commands: [
      command({ name: "sleepy", checks: [(ctx) => ctx.sleep("1d")], run() {} }),
      command({ name: "forged", checks: [(ctx) => ctx.once("a", () => Promise.reject(new Interruption("too many subrequests")))], run() {} }),
      command({ name: "checked", checks: [never], run() {} }),
      ...Object.entries(handlers).map(([name, run]) => command({ name, run })),
    ] });`);
  const hooked = bot
    .pushCode('export default extension({ name: "hooked", onLoad: () => new Promise(() => {}) });')
    .catch(({ message }) => message);
  const answersTo = (message) => bot.sent().filter((sent) => sent.message_reference?.message_id === message.id);
  const bad = ["!throws", "!hangs", "!grabs", "!floods", "!fetches"].map((line) => bot.post(line));
  const good = ["!ping", "!quote", "!coins", "!help"].map((line) => bot.post(line));
  await expect.poll(() => good.map((message) => answersTo(message).length)).toEqual([1, 1, 1, 1]);
  expect(answersTo(bad[1])).toEqual([]);
  const silent =
    'import { WorkerEntrypoint as Base } from "cloudflare:workers"; export default class extends Base { describe() { return scheduler.wait(60_000); } }';
  await expect(pushCode(new BotLink(bot.worker.url, bot.discord.token), silent)).rejects.toThrow("within 10 seconds");
  await expect
    .poll(() => bad.map((message) => answersTo(message)[0]?.content), { timeout: 60_000 })
    .toEqual(Array(5).fill(like("went wrong")));
  expect(await hooked).toContain("waiting for 30 seconds");
  expect(
    bot
      .errors("handler-failed")
      .map(({ error }) => error.message)
      .sort(),
  ).toEqual([
    like("cannot wait in a check"),
    like("20000 calls"),
    like("It took over 30 s"),
    like("has done nothing for 30 seconds"),
    like("has kept another's run waiting for 2 seconds"),
    like("has kept the bot waiting for 10 seconds"),
    like("has kept another's run waiting for 30 seconds"),
    "boom",
    "too many subrequests",
  ]);
});
