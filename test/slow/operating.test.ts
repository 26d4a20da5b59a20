// `edgecog data` and `edgecog runs`, against a running bot.
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { BotLink } from "../../src/cli/operate/link.ts";
import { OPERATE_PATH, Signer, signedPart } from "../../src/protocol/index.ts";
import { restore, scopeOf } from "../formats/sql.ts";
import { SIMULATED } from "../support/bot.ts";
import { edgecog } from "../support/cli.ts";
import { bodyOf, killed, start } from "../support/operating.ts";
import { startProxy } from "../support/proxy.ts";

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
    expect((await bot.cli("data", "import", path)).stdout).toMatch(/1 scope\(s\) have imported this.*It is imported/s);
    expect((await bot.cli("data", "import", path)).stdout).toMatch(
      /3 scope\(s\) have imported this before.*--overwrite.*Nothing was left/s,
    );
    expect(await bot.stored()).toBe(text);
    await bot.idle();
    expect([await bot.say("?show"), shown[0]]).toEqual([
      shown,
      expect.stringContaining('"00FF","9007199254740993",0.30000000000000004,1]'),
    ]);
    await bot.skip("3h");
    expect(bot.said().slice(-2)).toEqual(["Job: owner", asleep.replace("Asleep", "Awake")]);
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

    const value = lines.findIndex((line) => line.startsWith('["member:'));
    writeFileSync(path, lines.with(value, JSON.stringify(JSON.parse(lines[value]).with(2, "{oops"))).join("\n"));
    expect((await bot.cli("data", "import", path, "--overwrite")).stderr).toContain(
      `line ${value + 1}: "{oops" should hold JSON`,
    );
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
  const parts = JSON.stringify({ week: { [owner.id]: 5 }, total: { [owner.id]: 1200, "\x1b[2J": 1 } });
  expect((await bring(parts, "--path", "total")).stdout).toMatch(/entries are from "total".*left out: ␛\[2J/s);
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
      const text = await bot.stored();
      expect((await bot.cli("data", "erase", "--user", owner.id)).stdout).toMatch(
        /would erase.*runs: 1.*values: 4.*jobs: 2.*--yes/s,
      );
      expect(await bot.stored()).toBe(text);
      await bot.skip("2m");
      await erase(bot);
      await bot.idle();
      expect(await bot.stored()).not.toContain(owner.id);
      expect((await bot.dump("--user", ada.id)).text).toBe(hers);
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
    const has = async () => (await bot.stored()).includes("levels.xp");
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
  expect(sent.length).toBeLessThanOrEqual(1);
  expect([await bot.skip("3h"), (await bot.cli("runs", "list")).stdout]).toEqual([[], ""]);
  expect((await bot.cli("doctor")).stdout).toMatch(/ok +Runs/);
  expect(await bot.cli("runs", "show", asleep)).toMatchObject({ code: 1 });
});

test("onFailure hears of a flood as one, and not of its own failures", SIMULATED, async () => {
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
  expect(bot.guild.bans.size).toBe(1);
  expect(await bot.stored()).not.toContain(mod.id);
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
  expect([bot.said().at(-1), (await bot.stored()).split("\n").filter((line) => line.includes(ada.id))]).toEqual([
    "I have forgotten you.",
    [],
  ]);
  bot.fail(/^POST .*messages/, { status: 400, code: 50035, times: 1 });
  await bot.say("!ping");
  expect(bot.said(bot.dm(owner))).toEqual([
    expect.stringContaining(`\`command ping\`: failed, in the server ${bot.guild.id}`),
  ]);
});

test("pages shrink when Cloudflare refuses them for their CPU time, in an export and in both kinds of import", async () => {
  const bot = await start();
  const ids = Array.from({ length: 4000 }, (_, n) => 900_000_000_000_000_001n + BigInt(2 * n));
  writeFileSync(join(bot.cwd, "xp.csv"), `user_id,xp\n${ids.map((id, n) => `${id},${n}`).join("\n")}`);
  const proxy = await startProxy(() => bot.worker.url);
  onTestFinished(proxy.close);
  const refusal = () => new Response("error code: 1102", { status: 503 });
  proxy.onBatch = async (forward, request) => {
    if (JSON.stringify(request).length > 40_000) return refusal();
    const answer = await (await forward()).text();
    return answer.length > 40_000 ? refusal() : new Response(answer);
  };
  const cli = (...args) => edgecog(["data", ...args], { cwd: bot.cwd, env: { ...bot.env, WORKER_URL: proxy.url } });
  const done = { code: 0 };
  expect(await cli("import", "xp.csv", "--store", "levels.xp", "--guild", bot.guild.id)).toMatchObject(done);
  expect(await bot.sql("SELECT count(*) AS count FROM edgecog_values")).toEqual([{ count: 4000 }]);
  const whole = await bot.stored();
  expect(await cli("export", "all.jsonl")).toMatchObject(done);
  expect(bodyOf(join(bot.cwd, "all.jsonl"))).toBe(whole);
  await bot.sql("DELETE FROM edgecog_values");
  expect(await cli("import", "all.jsonl", "--overwrite")).toMatchObject(done);
  expect(await bot.stored()).toBe(whole);
});
