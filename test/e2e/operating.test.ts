// `edgecog data` and `edgecog runs`, against a running bot.
import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { BotLink } from "../../src/cli/operate/link.ts";
import { OPERATE_PATH, Signer, signedPart } from "../../src/protocol/index.ts";
import { restore, scopeOf } from "../formats/sql.ts";
import { startBot } from "../support/bot.ts";
import { edgecog, scratch, spawnEdgecog } from "../support/cli.ts";
import { startProxy } from "../support/proxy.ts";

async function start(options, name = "operated") {
  const bot = await startBot(name || undefined, options);
  const { discord, worker } = bot;
  const env = { DISCORD_TOKEN: discord.token, DISCORD_API_URL: discord.apiUrl, WORKER_URL: worker.url };
  const cwd = scratch();
  const cli = (...args) => edgecog(args, { cwd, env });
  async function dump(...args) {
    const path = join(cwd, `${crypto.randomUUID()}.jsonl`);
    expect(await cli("data", "export", path, ...args)).toMatchObject({ code: 0 });
    return { path, text: bodyOf(path) };
  }
  return Object.assign(bot, { cli, dump, cwd, env });
}

const bodyOf = (path) => readFileSync(path, "utf8").replace(/^.*\n/, "");

/** Runs a command, and kills it at the first request for which `isTime` is true, before that is answered. */
async function killed(bot, args, isTime) {
  const proxy = await startProxy(() => bot.worker.url);
  const run = spawnEdgecog(args, { cwd: bot.cwd, env: { ...bot.env, WORKER_URL: proxy.url } });
  proxy.onBatch = (forward, { calls }) =>
    forward().then((answer) => (calls.some(isTime) ? run.stop().then(() => answer) : answer));
  expect(await run.exited).not.toBe(0);
  proxy.close();
}

describe("an export", () => {
  test("brings everything into an empty bot, holds no secret, and is the same when exported again", async () => {
    const old = await start();
    for (const line of ["!fill", "!prefix"]) await old.say(line);
    const [asleep] = (await old.slash("nap")).said;
    const shown = await old.say("!show");
    const { path, text } = await old.dump();
    const [{ secret }] = await old.sql("SELECT value ->> '$' AS secret FROM edgecog_meta WHERE key = 'secret'");
    const tokens = [...old.discord.interactions.exchanges.keys()];
    expect([old.discord.token, secret, ...tokens].filter((one) => text.includes(one))).toEqual([]);
    expect([tokens.length, process.platform === "win32" ? 0 : statSync(path).mode & 0o077]).toEqual([1, 0]);
    await old.stop();

    const bot = await start();
    expect((await bot.cli("data", "import", path, "--dry-run")).stdout).toMatch(/writes \d+ row\(s\) in 3 scope/);
    await killed(bot, ["data", "import", path], ({ method }) => method === "applyImport");
    expect((await bot.cli("data", "import", path)).stdout).toMatch(
      /3 scope\(s\) have imported this before.*--overwrite.*Nothing was left/s,
    );
    expect((await bot.dump()).text).toBe(text);
    await bot.idle();
    expect([await bot.say("?show"), shown[0]]).toEqual([
      shown,
      expect.stringContaining('"00FF","9007199254740993",0.30000000000000004,1]'),
    ]);
    await bot.skip("3h");
    expect(bot.said().slice(-2)).toEqual(["Job: owner", asleep.replace("Asleep", "Awake")]);
  });

  test("and its import each go on after a kill, and overwrite only when told to", { timeout: 120_000 }, async () => {
    const bot = await start();
    const other = { channel: bot.addGuild("Other").addChannel("a") };
    for (const where of [{}, other]) await bot.say("!many", where);
    const whole = await bot.dump();
    const isLate = ({ scope, method, args }) =>
      scope === `guild:${other.channel.guild_id}` && /Page|stage/.test(method) && args[1] === 0;
    await killed(bot, ["data", "export", "cut.jsonl"], isLate);
    expect(existsSync(join(bot.cwd, "cut.jsonl"))).toBe(false);
    expect((await bot.cli("data", "import", "cut.jsonl.partial")).stderr).toMatch(/line \d+: it ends early/);
    expect((await bot.cli("data", "export", "cut.jsonl")).stderr).toContain("Going on");
    expect(bodyOf(join(bot.cwd, "cut.jsonl"))).toBe(whole.text);

    await bot.say("!fill");
    const changed = await bot.dump("--guild", bot.guild.id);
    expect(await bot.cli("data", "import", whole.path)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("--overwrite"),
    });
    expect((await bot.dump("--guild", bot.guild.id)).text).toBe(changed.text);
    expect(await bot.cli("data", "import", whole.path, "--overwrite")).toMatchObject({ code: 0 });
    expect(await bot.say("!show")).toEqual([expect.stringMatching(/^\[0,/)]);
    await bot.stop();

    const empty = await start();
    await killed(empty, ["data", "import", whole.path], isLate);
    await empty.restart();
    expect(await empty.cli("data", "import", whole.path)).toMatchObject({ code: 0 });
    expect((await empty.dump()).text).toBe(whole.text);
  });

  test("that is damaged is refused whole, by its line", async () => {
    const bot = await start();
    await bot.say("!fill");
    const { path } = await bot.dump();
    const lines = readFileSync(path, "utf8").split("\n");
    const row = lines.findLastIndex((line) => line.startsWith("["));
    writeFileSync(path, `\uFEFF${lines.toSpliced(row, 1).join("\r\n")}`);
    const { stderr } = await bot.cli("data", "import", path, "--overwrite");
    expect(stderr).toMatch(/line \d+: it is damaged.*Nothing was imported/);
  });

  test("of the first release's data is whole, with a user's scope found by its object's id", async () => {
    const { scopes } = JSON.parse(readFileSync("test/formats/format-1.json", "utf8"));
    const bot = await start({ main: "test/formats/bot.ts", start: false }, "");
    for (const [name, statements] of Object.entries(scopes)) {
      const unlisted = statements.filter(
        (sql) => !/^INSERT INTO edgecog_(?:leases|interests|watched) |'lease'/.test(sql),
      );
      await restore(
        await scopeOf(bot.worker, name),
        unlisted.filter((sql) => !/^INSERT INTO edgecog_(?:runs|jobs|loops)/.test(sql)),
      );
    }
    await bot.restart();
    const namesIn = ({ text }) => Array.from(text.matchAll(/^\{"scope":"(\w+)/gm), ([, kind]) => kind);
    expect(namesIn(await bot.dump())).toEqual(["bot", "guild"]);
    writeFileSync(join(bot.cwd, "ids.json"), JSON.stringify(await bot.worker.miniflare.listDurableObjectIds("Scope")));
    const { text } = await bot.dump("--objects", "ids.json");
    for (const part of ['["user:count.user","","2"]', '["bot:count.bot","","2"]', '[1,"one"]'])
      expect(text).toContain(part);
  });

  test("of the first release's sleeping runs has each wake in another bot", async () => {
    const { savedAt, scopes, said } = JSON.parse(readFileSync("test/formats/runs-1.json", "utf8"));
    async function startThen(fill) {
      const bot = await start({ main: "test/formats/runs-bot.ts" }, "");
      await fill?.(bot);
      bot.worker.skipped = bot.world.skipped = savedAt - Date.now();
      await bot.during(() => bot.restart());
      return bot;
    }
    const old = await startThen(async ({ worker }) => {
      for (const [name, statements] of Object.entries(scopes)) await restore(await scopeOf(worker, name), statements);
    });
    const { path } = await old.dump();
    await old.stop();
    const bot = await startThen();
    expect(await bot.cli("data", "import", path, "--overwrite")).toMatchObject({ code: 0 });
    const awake = said.filter((text) => text.startsWith("Asleep")).map((text) => text.replace("Asleep", "Awake"));
    expect(await bot.skip("3h")).toEqual(expect.arrayContaining(awake));
  });

  test("goes into a local folder, and comes out of it", { timeout: 120_000 }, async () => {
    const bot = await start(undefined, "");
    await bot.say("!daily");
    const { path } = await bot.dump("--guild", bot.guild.id);
    const [state, out] = [join(bot.cwd, "state"), join(bot.cwd, "out.jsonl")];
    const local = (...args) => edgecog(["data", ...args, "--state", state], { cwd: "." });
    expect([(await local("import", path)).code, (await local("export", out, "--guild", bot.guild.id)).code]).toEqual([
      0, 0,
    ]);
    expect(bodyOf(out)).toBe(bodyOf(path));
  });
});

test("another bot's data goes into a store, and a rounded id is refused by its line", async () => {
  const bot = await start();
  const { owner, ada } = bot.users;
  const bring = (text, ...args) => {
    writeFileSync(join(bot.cwd, "xp.csv"), text);
    return bot.cli("data", "import", "xp.csv", "--store", "levels.xp", "--guild", bot.guild.id, ...args);
  };
  expect((await bring(`id,xp\n${owner.id},5\n1.19117E+18,6`)).stderr).toMatch(/Line 3: .* rounded/);
  const sheet = `\uFEFFLevels;;\r\n\r\nName;User ID;XP\r\nowner;${owner.id};1 200\r\n;;\r\nada;${ada.id};7\r\n`;
  expect([(await bring(sheet)).stdout, (await bring(sheet)).code]).toEqual([
    expect.stringMatching(/writes 2 row.*left out: name/s),
    0,
  ]);
  expect((await bring(`id,xp\n${owner.id},5`)).stderr).toContain("--overwrite");
  expect(await bot.say("!show")).toEqual([expect.stringMatching(/^\[1200,/)]);
});

describe("erasing", () => {
  async function filled(options) {
    const bot = await start(options);
    const other = { channel: bot.addGuild("Other").addChannel("a") };
    for (const as of [bot.users.ada, bot.users.owner])
      for (const line of ["!fill", "!nap"]) await bot.say(line, { as });
    await bot.say("!fill", other);
    return Object.assign(bot, { other });
  }

  test.for([
    ["from the command line", (bot) => bot.cli("data", "erase", "--user", bot.users.owner.id, "--yes")],
    ["from a handler", (bot) => bot.say("!forget")],
    ["from a handler, with the hosted bridge", (bot) => bot.say("!forget"), { isHosted: true }],
  ])(
    "a user %s leaves nothing of theirs in any scope or the bridge, and all of another's",
    async ([, erase, options]) => {
      const bot = await filled(options);
      const { owner, ada } = bot.users;
      const messages = [bot.post("mine"), bot.post("hers", { as: ada })];
      const hers = (await bot.dump("--user", ada.id)).text;
      const { text } = await bot.dump();
      expect((await bot.cli("data", "erase", "--user", owner.id)).stdout).toMatch(
        /would erase.*runs: 1.*values: 4.*jobs: 2.*--yes/s,
      );
      expect((await bot.dump()).text).toBe(text);
      await bot.skip("2m");
      await erase(bot);
      await bot.idle();
      expect([(await bot.dump()).text.includes(owner.id), (await bot.dump("--user", ada.id)).text]).toEqual([
        false,
        hers,
      ]);
      const said = [];
      for (const message of messages) said.push((await bot.delete(message))[0].content);
      expect([...said, ...(await bot.skip("3h"))]).toEqual([
        "Was undefined",
        "Was hers",
        "Job: ada",
        expect.stringContaining("Awake"),
      ]);
    },
  );

  test("a user in their own DM lets that handler finish", async () => {
    const bot = await filled();
    expect(await bot.say("!forget", { channel: bot.dm(bot.users.owner) })).toEqual(["Forgotten"]);
    expect((await bot.say("!show"))[0]).toMatch(/^\[0,"plain",0,/);
  });

  test("a guild empties its scope, and the bot goes on there as if it were new", async () => {
    const bot = await filled();
    await bot.say("!prefix");
    expect(await bot.cli("data", "erase", "--guild", bot.guild.id, "--yes")).toMatchObject({ code: 0 });
    expect(await bot.sql("SELECT name FROM sqlite_master WHERE name LIKE 'edgecog%' OR name = 'notes'")).toEqual([]);
    expect([await bot.say("?show"), await bot.say("!show")]).toEqual([[], ['[0,"dark",3,0]']]);
    await bot.say("!prefix");
    expect([await bot.say("?show"), await bot.skip("3h"), bot.said(bot.other.channel)]).toEqual([
      ['[0,"dark",3,0]'],
      ["Job: owner"],
      ["Job: owner"],
    ]);
  });

  test.for([
    ["is erased after the time that is set", { KEEP: "7d" }, false, false],
    ["is kept if no time is set", {}, false, true],
    ["is kept if the bot has come back", { KEEP: "7d" }, true, true],
  ])("a guild that the bot has left %s", async ([, env, comesBack, isKept]) => {
    const bot = await start({ env });
    await bot.say("!many");
    await bot.during(() => bot.guild.removeMember(bot.self.id));
    if (comesBack) bot.stub(/^GET \/guilds\/\d+$/, () => ({ id: bot.guild.id }));
    const has = async () => (await bot.dump()).text.includes("levels.xp");
    await bot.skip("6d");
    expect(await has()).toBe(true);
    await bot.skip("2d");
    expect(await has()).toBe(isKept);
  });
});

test("a run that a deploy has stopped is reported, listed, shown and tried again, and a sleeping one is cancelled", async () => {
  const bot = await start({ failOnError: false });
  for (const line of ["!strayed", "!nap"]) await bot.say(line);
  await bot.restart({ EDITION: "2" });
  await bot.skip("61m");
  expect(await bot.say("!failures")).toEqual([`["stopped command strayed This run's 1"]`]);
  expect((await bot.cli("doctor")).stdout).toMatch(/FAULT +Runs: 1 run/);
  const { stdout } = await bot.cli("runs", "list");
  expect(stdout).toMatch(/stopped .* command strayed\n +This run's recorded.*\n.*asleep .* command nap/);
  const [stopped, asleep] = stdout.match(/^guild\S+/gm);
  expect((await bot.cli("runs", "show", stopped)).stdout).toMatch(/2 +done +write .*levels\.xp.*\n +3 +\w+ +sleep/);

  await bot.restart({ EDITION: "" });
  await bot.say("!hold");
  await expect(
    new BotLink(bot.worker.url, bot.discord.token).call(stopped.split("/")[0], "retryRun", stopped),
  ).rejects.toThrow('lock "key"');
  await bot.skip("2m");
  const sent = await bot.during(async () => [
    await bot.cli("runs", "retry", stopped),
    await bot.cli("runs", "cancel", asleep),
  ]);
  await expect.poll(() => bot.said().at(-1)).toBe("Done");
  expect([sent.length <= 1, await bot.skip("3h"), (await bot.cli("runs", "list")).stdout]).toEqual([true, [], ""]);
  expect((await bot.cli("doctor")).stdout).toMatch(/ok +Runs/);
  expect(await bot.cli("runs", "show", asleep)).toMatchObject({ code: 1 });
});

test("onFailure hears of a flood as one, and not of its own failures", async () => {
  const bot = await start({ failOnError: false });
  await bot.say("!throw first");
  await bot.during(() => Array.from({ length: 30 }, () => bot.post("!throw again")));
  await bot.restart();
  await bot.skip("20m");
  expect(JSON.parse(await bot.say("!failures"))).toEqual([
    "failed command throw first 1",
    "failed command throw again 30",
  ]);
});

test("onFailure hears of ten kinds, and then of the others as one; and 200 of a scope's runs are listed", async () => {
  const bot = await start({ failOnError: false });
  for (let n = 0; n < 13; n++) await bot.say(`!throw${n}`);
  await bot.skip("6m");
  const heard = JSON.parse(await bot.say("!failures"));
  expect([heard.length, heard.at(-1)]).toEqual([12, "failed command throw12 no 2"]);
  await bot.during(() => Array.from({ length: 201 }, () => bot.post("!doze")));
  const lines = (await bot.cli("runs", "list")).stdout.trim().split("\n");
  expect([lines.length, lines.at(-1)]).toEqual([201, `guild:${bot.guild.id} has 1 more.`]);
});

test("a request counts only once, fresh, and with the token's signature of its method, path and body", async () => {
  const bot = await start();
  const body = JSON.stringify({ session: "s", serial: 1, calls: [{ scope: "bot", method: "listStores", args: [] }] });
  const signed = (key, text = signedPart("POST", OPERATE_PATH, body), at) => new Signer(key).headers(text, at);
  const send = async (headers, sent = body) =>
    (await bot.fetch(OPERATE_PATH.slice(1), { method: "POST", body: sent, headers: await headers })).status;
  const { token } = bot.discord;
  const other = body.replace("listStores", "deliver");
  const many = JSON.stringify({ ...JSON.parse(body), calls: Array(21).fill(JSON.parse(body).calls[0]) });
  await bot.usage();
  expect([
    await send({}),
    await send(signed(bot.stack.secret)),
    await send(signed(token, body)),
    await send(signed(token), body.replace("1", "2")),
    await send(signed(token, undefined, Date.now() - 301_000)),
    await send(signed(token, signedPart("POST", OPERATE_PATH, other)), other),
    await send(signed(token, signedPart("POST", OPERATE_PATH, many)), many),
    await send(signed(token), "x".repeat(5e6)).catch(() => 413),
  ]).toEqual([401, 401, 401, 401, 401, 400, 400, 413]);
  expect((await bot.usage()).objectRequests).toBe(0);
  const headers = signed(token);
  expect(await send(headers)).toBe(200);
  await bot.restart();
  expect(await send(headers)).toBe(401);
});

test("a tempban ends though the moderator who gave it has been forgotten", async () => {
  const bot = await start({}, "");
  const { mod } = bot.users;
  for (const line of ["!tempban ada 1d", "!forgetme"]) await bot.say(line, { as: mod });
  await bot.click("Yes", { as: mod });
  expect([bot.guild.bans.size, (await bot.dump()).text.includes(mod.id)]).toEqual([1, false]);
  await bot.skip("1d");
  expect(bot.guild.bans.size).toBe(0);
});

test("the example bot forgets a user, and tells its owner of a failure", async () => {
  const bot = await start({ failOnError: false }, "");
  const { ada, owner } = bot.users;
  for (const line of ["!daily", "!remind 1d tea"]) await bot.say(line, { as: ada });
  for (const line of ["!warn ada loud", "!leaderboard"]) await bot.say(line);
  await bot.skip("11m");
  await bot.say("!forgetme", { as: ada });
  await bot.click("Yes", { as: ada });
  expect([bot.said().at(-1), (await bot.dump()).text.split("\n").filter((line) => line.includes(ada.id))]).toEqual([
    "I have forgotten you.",
    [],
  ]);
  bot.fail(/^POST .*messages/, { status: 400, code: 50035, times: 1 });
  await bot.say("!ping");
  expect(bot.said(bot.dm(owner))).toEqual([expect.stringContaining("`command ping`: failed")]);
});
