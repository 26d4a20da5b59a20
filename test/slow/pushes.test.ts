// The versions of pushed extensions: what is refused, what stays, and the owner's commands.
import { join } from "node:path";
import { expect, test } from "vitest";
import { BotLink } from "../../src/cli/operate/link.ts";
import { deleteVersions, pushCode, putInForce } from "../../src/cli/operate/versions.ts";
import { buildExtension } from "../../src/dev/build/extension.ts";
import { scopeOf } from "../formats/sql.ts";
import { startBot } from "../support/bot.ts";
import { edgecog, scratch } from "../support/cli.ts";
import { fileOf, startUploads } from "../support/uploads.ts";

const ownerOf = (bot) => new BotLink(bot.worker.url, bot.discord.token);
const versionsOf = async (bot) =>
  (await ownerOf(bot).call("bot", "listModules")).map(({ version, state }) => (state ? [version] : version));

const notes = (edition, more = "") => `
  const uses = store("notes.uses", { per: "member", initial: 0 });
  const remind = job("notes.remind", (ctx) => ctx.send("Job of ${edition}"));
  export default extension({ name: "notes", ${more} tasks: [remind], commands: [
    command({ name: "note", run: async (ctx) => ctx.reply("${edition} " + await uses.update(ctx, (n) => n + 1)) }),
    command({ name: "draw", async run(ctx) {
      const draw = crypto.randomUUID();
      await ctx.reply(draw);
      await ctx.sleep("30m");
      await ctx.reply(draw);
    } }),
    command({ name: "defer", run: (ctx) => remind.schedule(ctx, "1h") }),
    command({ name: "nap${edition}", args: { time: arg.duration() }, async run(ctx, { time }) {
      await ctx.sleep(time);
      await ctx.reply("Woke in ${edition}");
    } }),
  ] });`;

const one = (options) => `extension({ name: "notes", ${options} })`;
const running = (body) => one(`commands: [command({ name: "x", run: (ctx) => ${body} })]`);

test("a pushed listener has its onError, and its CommandError answers the author", async () => {
  const bot = await startUploads();
  const onError = '(ctx, { name }) => Promise.reject(new CommandError("Sorry, a " + name))';
  const listener = `listen("MESSAGE_CREATE", (ctx) => ctx.missing(), { where: [{ mentions: ["me"] }], onError: ${onError} })`;
  await bot.pushCode(`import { CommandError } from "edgecog"; export default ${one(`listeners: [${listener}]`)}`);
  expect([await bot.say(`hi <@${bot.self.id}>`), await bot.say("hi")]).toEqual([["Sorry, a TypeError"], []]);
});

test("a push that cannot work is refused with the cause, and the version before runs on", async () => {
  const bot = await startUploads({ failOnError: false });
  await bot.pushCode(notes("A", 'onLoad() {}, onUnload: (ctx) => fetch("https://x.example").catch(() => {}),'));
  const manifest = (more) => one(`manifest: { version: "1.0.0", author: "a", edgecog: "*", ${more} }`);
  const files = [
    ["export default (", /does not build.*Unexpected end of file/s],
    ["export const notes = 1;", /does not build.*No matching export.*"default"/s],
    [`export default ${running("ctx.sql`SELECT 1`")}`, /uses ctx\.sql, which a pushed extension cannot/],
    [`export default ${running('ctx.bot.unload("own")')}`, /uses ctx\.bot/],
    ['import "edgecog/voice"; export default 1;', /cannot import edgecog\/voice/],
  ];
  for (const [code, cause] of files) await expect(bot.pushCode(code), code).rejects.toThrow(cause);

  const exports = [
    ["1", /default export must be an extension/],
    ["(limit) => limit", /push a file that calls it/],
    ['JSON.parse("")', /It does not start\. SyntaxError/],
    [manifest('edgecog: "^9.0.0"'), /needs edgecog \^9\.0\.0/],
    [manifest('hosts: ["127.0.0.1"]'), /the host "127\.0\.0\.1"/],
    [manifest('hosts: ["a.localhost"]'), /the host "a\.localhost"/],
    [one('commands: [command({ name: "ping", run() {} })]'), /Two commands answer to "ping": ping in own/],
    ['extension({ name: "own" })', /deployed code has an extension named "own"/],
    ['extension({ name: "own.x" })', /letters, digits and dashes/],
    [`store("own.coins", { per: "guild", initial: 0 }) && ${one("")}`, /"own\.coins" is not this extension's own/],
    [one('listeners: [listen("GUILD_MEMBER_ADD", () => {})]'), /intents: \["GuildMembers"\]/],
    [one('listeners: [listen("COMMAND_START", () => {})]'), /cannot listen to COMMAND_START/],
    [one('listeners: [listen(event("quotes.added"), () => {})]'), /cannot listen to quotes\.added/],
    [one('listeners: [listen("MESSAGE_CREATE", () => {}, { filter() {}, cooldown: { per: "1m" } })]'), /`filter` and/],
    [one("components: [component(() => true, () => {})]"), /matches by a function/],
    [one('migrations: ["CREATE TABLE a (b)"]'), /cannot have `migrations`\. Keep its data in stores/],
    [one("routes: { fetch() {} }"), /cannot have `routes`/],
    [one('requires: ["own"]'), /cannot have `requires`/],
    [one("onStart() {}"), /cannot have `onStart`/],
    [one('commands: [command({ name: "x", examples: [{}], run() {} })]'), /wrong commands\.0\.examples\.0/],
    [one('description: "x".repeat(33_000)'), /What the extension defines .* limit is 32768/],
    [
      one('commands: [command({ name: "x", args: { a: arg.string({ min: -1 }) }, slash: true, run() {} })]'),
      /wrong commands\.0\.params\.0\.converter\.option\.min_length/,
    ],
    [one('commands: [userCommand({ name: "ping", run() {} })]'), /has a command named "ping"/],
    [one('onLoad: (ctx) => ctx.sleep("1y")'), /cannot wait in a check, `onLoad`/],
    [one('onLoad() { throw new Error("no key"); }'), /notes.*no key/s],
  ];
  // One build serves them all.
  const all = exports.map(([code]) => `() => (${code})`).join();
  const built = await buildExtension(fileOf(`export default [${all}][globalThis.WHICH]();`));
  for (const [index, [code, cause]] of exports.entries())
    await expect(pushCode(ownerOf(bot), built.replace("globalThis.WHICH", index)), code).rejects.toThrow(cause);
  await expect(pushCode(ownerOf(bot), built.padEnd(1_048_577))).rejects.toThrow("limit is 1048576");
  const newer = built
    .replace("globalThis.WHICH", exports.length - 1)
    .replace(/\bformat:[\w$]+,commands/, "format:2,commands");
  await expect(pushCode(ownerOf(bot), newer)).rejects.toThrow("built with a newer edgecog");
  expect([await bot.say("!note"), await versionsOf(bot)]).toEqual([["A 1"], [[1]]]);
});

test("a bot takes eight extensions, and none without uploads() or the binding", async () => {
  const bot = await startUploads();
  const code = await buildExtension(fileOf('export default extension({ name: "the-name" });'));
  const push = (to, n) => pushCode(ownerOf(to), code.replace("the-name", `e${n}`));
  for (let n = 0; n < 8; n++) await push(bot, n);
  await expect(push(bot, 8)).rejects.toThrow("8 pushed extensions, the limit");
  await expect(new BotLink(bot.worker.url, "another token").call("bot", "listModules")).rejects.toThrow(/token/i);
  await bot.stop();
  await expect(push(await startBot("uploads", { config: "wrangler.toml" }), 0)).rejects.toThrow("no LOADER binding");
  await expect(push(await startBot("basics"), 0)).rejects.toThrow("add uploads() to the bot's extensions");
});

test("data outlives versions, and a sleeping run finishes in its own, however many follow", async () => {
  const bot = await startUploads();
  await bot.pushCode(notes("A"));
  for (const line of ["!note", "!napA 30d", "!defer"]) await bot.say(line);
  await bot.pushCode(notes("B"));
  expect(await bot.say("!note")).toEqual(["B 2"]);
  for (const edition of "CDEFG") await bot.pushCode(notes(edition));
  expect(await bot.skip("2d")).toEqual(["Job of G"]);
  await bot.pushCode(notes("H"));
  expect(await versionsOf(bot)).toEqual([1, 4, 5, 6, 7, [8]]);
  await bot.restart();
  expect([await bot.skip("30d"), await bot.say("!note")]).toEqual([["Woke in A"], ["H 3"]]);
  await bot.skip("3d");
  await bot.pushCode(notes("H"));
  expect(await versionsOf(bot)).toEqual([4, 5, 6, 7, [8]]);
});

test("its anonymous job outlasts the erasing of the user who caused it, and can name whom a message mentions", async () => {
  const bot = await startUploads();
  await bot.pushCode(`
    const ring = job("notes.ring", (ctx, text) => ctx.send(text));
    export default extension({ name: "notes", tasks: [ring], commands: [command({ name: "x", async run(ctx) {
      await ring.schedule(ctx, "1h", "own");
      await ring.schedule(ctx, "1h", ctx.message.mentions.map(({ username }) => username).join(), { anonymous: true });
    } })] });`);
  const { ada, sam, mod } = bot.users;
  await bot.say(`!x <@${sam.id}> <@${mod.id}>`, { as: ada });
  await bot.say(`!forget ${ada.id}`);
  expect((await bot.skip("1h")).map((names) => names.split(",").sort())).toEqual([["mod", "sam"]]);
});

test("a large value that it changes in another scope leaves no copies", async () => {
  const bot = await startUploads();
  await bot.pushCode(`
    const page = store("notes.page", { per: "bot", initial: "x".repeat(5000) });
    export default ${running('page.update(ctx, (text) => text + "x").then((text) => ctx.reply(String(text.length)))')};`);
  expect([await bot.say("!x"), await bot.say("!x")]).toEqual([["5001"], ["5002"]]);
  const sql = await scopeOf(bot.worker, "bot");
  await expect.poll(() => sql("SELECT id FROM edgecog_receipts")).toEqual([]);
});

test("a run whose version is removed goes on in today's, and one whose extension is gone waits", async () => {
  const bot = await startUploads({ failOnError: false });
  await bot.pushCode(notes("A"));
  for (const line of ["!napA 1h", "!napA 2h"]) await bot.say(line);
  const [drawn] = await bot.say("!draw");
  await bot.pushCode(
    notes("A").replace("Woke in A", "Woke anew").replace("commands: [", '$& command({ name: "new", run() {} }),'),
  );
  await expect(deleteVersions(ownerOf(bot), "notes", 2)).rejects.toThrow("is in force");
  await deleteVersions(ownerOf(bot), "notes", 1);
  expect(await bot.skip("1h")).toEqual([drawn, "Woke anew"]);
  await putInForce(ownerOf(bot), "notes", null);
  await deleteVersions(ownerOf(bot), "notes", null);
  expect([await bot.skip("61m"), await bot.say("!note")]).toEqual([[], []]);
  await bot.pushCode(notes("A"));
  await bot.skip("1h");
  expect(bot.said()).toEqual([drawn, drawn, "Woke anew", "Woke in A"]);
});

test("a run whose version is removed goes on in one that has added a job's call before its reply", async () => {
  const tally = (call) => `
    const sum = job("tally.sum", () => ({ all: [7] }));
    export default extension({ name: "tally", tasks: [sum], commands: [command({ name: "tally", async run(ctx) {
      const total = ${call};
      await ctx.reply("Counting");
      await ctx.sleep("1h");
      await ctx.reply("Total " + total);
    } })] });`;
  const bot = await startUploads();
  await bot.pushCode(tally("0"));
  await bot.say("!tally");
  await bot.pushCode(tally("String([...(await sum.call(ctx)).all][0] ?? 0)"));
  await deleteVersions(ownerOf(bot), "tally", 1);
  expect(await bot.skip("61m")).toEqual(["Total 7"]);
});

test("onLoad can use its own tasks and listeners, and an earlier version's run its own", async () => {
  const bot = await startUploads();
  const code = (extra) => `
    const runs = store("once.runs", { per: "bot", initial: "" });
    const note = (ctx, text) => runs.update(ctx, (all) => all + text);
    const first = job("once.first", (ctx) => note(ctx, "job "));
    const tick = loop({ name: "once.tick", every: "1h", count: 1, autoStart: false, run: (ctx) => note(ctx, "loop ") });
    const hello = listen("MESSAGE_CREATE", async (ctx) => {
      const draw = String(Math.random());
      await ctx.reply(draw);
      await ctx.sleep("1h");
      await ctx.reply(draw);
    }, { name: "hello", once: true, active: false, where: { words: ["hello"] } });
    export default extension({ name: "once", tasks: [first, tick], listeners: [hello],
      commands: [${extra} command({ name: "runs", run: async (ctx) => ctx.reply(await runs.get(ctx)) })],
      onLoad: ${extra ? "undefined" : '(ctx) => Promise.all([first.schedule(ctx, "1m"), tick.start(ctx), hello.add(ctx)])'} });`;
  await bot.pushCode(code(""));
  await bot.skip("2m");
  expect(await bot.say("!runs")).toEqual(["loop job"]);
  const [drawn] = await bot.say("hello");
  await bot.pushCode(code('command({ name: "other", run() {} }),'));
  expect([await bot.say("hello"), await bot.skip("1h")]).toEqual([[], [drawn]]);
});

test("hooks run at a push, an extension that is unloaded stays so, and a deploy can take its place", async () => {
  const bot = await startUploads({ failOnError: false });
  bot.serve("https://log.example", () => new Response());
  const hooked = (edition) =>
    notes(
      edition,
      `manifest: { version: "1.0.0", author: "a", edgecog: "*", hosts: ["log.example"] },
       onLoad: () => fetch("https://log.example/load${edition}"), onUnload: () => fetch("https://log.example/unload${edition}"),`,
    );
  for (const edition of "AB") await bot.pushCode(hooked(edition));
  await bot.say("!ext unload notes");
  await bot.pushCode(hooked("C"));
  expect(await bot.say("!note")).toEqual([]);
  expect((await ownerOf(bot).call("bot", "listModules")).at(-1).state).toBe("unloaded");
  await bot.say("!ext load notes");
  expect(bot.fetched.map((url) => url.split("/").at(-1))).toEqual(["loadA", "unloadA", "loadB", "unloadB", "loadC"]);

  await bot.pushCode('export default extension({ name: "all" });');
  await bot.restart({ DEPLOYED: "1" });
  expect([await bot.say("!counts"), await bot.say("!note")]).toEqual([["0 0"], ["C 1"]]);
  expect(bot.errors("extension-clash")[0].error.message).toContain('The pushed "all" is left out');
  expect((await ownerOf(bot).call("bot", "listModules"))[0]).toMatchObject({ name: "all", state: "left out" });
});

test("the owner pushes, lists, rolls back, backs up, erases and removes by command", { timeout: 120_000 }, async () => {
  const cwd = scratch();
  const cliOf =
    ({ discord, worker }) =>
    async (...args) => {
      const env = { DISCORD_TOKEN: discord.token, DISCORD_API_URL: discord.apiUrl, WORKER_URL: worker.url };
      const { code, stdout, stderr } = await edgecog(args, { cwd, env });
      return code === 0 ? stdout : `${code} ${stderr}`;
    };
  const old = await startUploads();
  let cli = cliOf(old);
  expect(await cli("push", fileOf(notes("A")))).toBe("Version 1 of notes is in force. It can fetch from no host.\n");
  for (const line of ["!note", "!napA 1h"]) await old.say(line);
  await old.pushCode(notes("B", 'onErase: (ctx, { userId }) => ctx.guild && uses.set(ctx, 99, "1"),'));
  await cli("data", "export", join(cwd, "all.jsonl"));
  await old.stop();

  const bot = await startBot("uploads");
  cli = cliOf(bot);
  await cli("data", "import", join(cwd, "all.jsonl"));
  expect([await bot.say("!note"), await bot.skip("1h")]).toEqual([["B 2"], ["Woke in A"]]);
  expect(await ownerOf(bot).call("bot", "listStores")).toContainEqual({
    name: "notes.uses",
    per: "member",
    initial: 0,
  });
  await bot.say(`!forget ${bot.users.owner.id}`);
  expect(await bot.sql("SELECT id, value FROM edgecog_values WHERE store = 'member:notes.uses'")).toEqual([
    { id: "1", value: "99" },
  ]);
  expect(await cli("pushed", "rollback", "notes")).toContain("Version 1 of notes is in force");
  expect(await bot.say("!note")).toEqual(["A 1"]);
  expect(await cli("pushed", "list")).toMatch(/^notes {2}1 {2}\S+Z {2}in force\nnotes {2}2 {2}\S+Z\n$/);
  expect(await cli("pushed", "remove", "notes", "7")).toMatch(/^1 .*no version 7 of "notes"/s);
  expect(await cli("pushed", "remove", "notes")).toBe("notes is removed. Its data stays.\n");
  expect([await bot.say("!note"), await versionsOf(bot)]).toEqual([[], []]);
});
