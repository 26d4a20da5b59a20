import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { PermissionFlagsBits as Bits, GatewayIntentBits as Intents } from "discord-api-types/v10";
import { describe, expect, onTestFinished, test } from "vitest";
import { LocalDiscord } from "../../src/dev/discord/index.ts";
import { addHome } from "../../src/dev/stack/home-guild.ts";
import { MINUTE, startBot } from "../support/bot.ts";
import { edgecog, scratch, spawnEdgecog } from "../support/cli.ts";
import { makeProject } from "../support/project.ts";
import { serve } from "../support/server.ts";

const settingsOf = (bot) => ({
  DISCORD_API_URL: bot.discord.apiUrl,
  DISCORD_TOKEN: bot.discord.token,
  BRIDGE_SECRET: bot.stack.secret,
  WORKER_URL: bot.worker.url,
});

test("each subcommand has help, and a wrong command line exits with 2", async () => {
  const names = ["init", "dev", "deploy", "bridge", "sync", "invite", "doctor", "data", "runs", "extensions"];
  for (const [index, { code, stdout }] of (await Promise.all(names.map((name) => edgecog([name, "--help"])))).entries())
    expect([code, stdout]).toEqual([
      0,
      expect.stringMatching(new RegExp(`^Usage: edgecog ${names[index]}.*Exit codes`, "s")),
    ]);
  const wrong = [[], ["docter"], ["init"], ["dev", "--web", "--live"], ["dev", "--port", "http"]];
  const results = await Promise.all(wrong.map((args) => edgecog(args)));
  expect(results.map(({ code }) => code)).toEqual([2, 2, 2, 2, 2]);
  expect(results[1].stderr).toContain("Did you mean doctor?");
  expect(await edgecog(["dev"])).toMatchObject({ code: 1, stderr: expect.stringContaining("edgecog init") });
  expect(await edgecog(["bridge"])).toMatchObject({
    code: 78,
    stderr: expect.stringContaining("set DISCORD_TOKEN to"),
  });
});

test.each([
  ["18.20.0", ["init", "bot"], /needs Node 20 or later, and this is 18/],
  ["20.19.0", ["bridge"], /needs Node 22.19, or 24 or later, and this is 20.*npm install node@24/],
  ["22.12.0", ["dev"], /needs Node 22.19, or 24 or later/],
])("Node %s is told that it is too old for %j", async (version, args, message) => {
  const pretend = `data:text/javascript,Object.defineProperty(process.versions,"node",{value:"${version}"})`;
  expect(await edgecog(args, { node: ["--import", pretend] })).toMatchObject({
    code: 78,
    stderr: expect.stringMatching(message),
  });
});

test("init overwrites nothing, and then writes nothing", async () => {
  const cwd = scratch();
  mkdirSync(join(cwd, "bot"));
  for (const name of ["README.md", "src"]) writeFileSync(join(cwd, "bot", name), "mine");
  const { code, stderr } = await edgecog(["init", "bot"], { cwd });
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/there already:\n {2}bot.README.md\n {2}bot.src\nName a new/),
  ]);
  expect([readdirSync(join(cwd, "bot")), readFileSync(join(cwd, "bot/README.md"), "utf8")]).toEqual([
    ["README.md", "src"],
    "mine",
  ]);
});

describe("doctor", () => {
  async function faults(bot, env = {}) {
    const { code, stdout } = await edgecog(["doctor"], { env: { ...settingsOf(bot), ...env } });
    const found = Object.fromEntries(Array.from(stdout.matchAll(/^FAULT +(.+?): (.*)$/gm), (match) => match.slice(1)));
    expect(code).toBe(Object.keys(found).length > 0 ? 1 : 0);
    expect(stdout).not.toMatch(new RegExp(`${bot.discord.token}|${bot.stack.secret}`));
    return found;
  }
  const says = (text) => expect.stringContaining(text);

  test("finds each fault in turn, and names its fix", async () => {
    const bot = await startBot("basics");
    const { application } = bot.world;
    expect(await faults(bot)).toEqual({ "Cron trigger": says('crons = ["* * * * *"]') });
    await bot.cron();
    expect(await faults(bot)).toEqual({});

    const proxyThatAnswers = (path, text) =>
      serve(async ({ url, headers }) => {
        if (url === path) return text;
        const signed = Object.entries(headers).filter(([name]) => name.startsWith("x-"));
        return (await fetch(bot.worker.url + url, { headers: signed })).text();
      });
    const newer = await proxyThatAnswers("/health", '{"ok":true,"protocol":2}');
    const firewall = await proxyThatAnswers("/gateway", "<h1>Just a moment</h1>");
    const stranger = await serve(() => "Hello");
    const local = [
      [{ DISCORD_TOKEN: "wrong.token" }, { Token: says("Reset the token") }],
      [{ DISCORD_TOKEN: "" }, { Token: says("set DISCORD_TOKEN to") }],
      [{ BRIDGE_SECRET: "wrong" }, { "Shared secret": says("wrangler secret put BRIDGE_SECRET") }],
      [{ WORKER_URL: stranger.url }, { Worker: says("Check WORKER_URL") }],
      [{ WORKER_URL: newer.url }, { Protocol: says("same release"), "Interactions URL": says(newer.url) }],
      [{ WORKER_URL: firewall.url }, { "Shared secret": says("firewall"), "Interactions URL": says(firewall.url) }],
    ];
    expect(await Promise.all(local.map(([env]) => faults(bot, env)))).toEqual(local.map(([, expected]) => expected));

    const { verify_key: key, id } = application;
    for (const [changes, expected] of [
      [{ flags: 0 }, { "Privileged intents": says("turn on: Message Content Intent.") }],
      [{ verify_key: "ab".repeat(32) }, { "Public key": says("wrangler secret put DISCORD_PUBLIC_KEY") }],
      [{ id: "123456789012345678" }, { "Worker's token": says("DISCORD_APPLICATION_ID") }],
      [
        { interactions_endpoint_url: "https://old.example" },
        { "Interactions URL": says(`to ${bot.worker.url}/interactions`) },
      ],
      [{ interactions_endpoint_url: null }, {}],
    ]) {
      const before = { ...application };
      Object.assign(application, changes);
      expect(await faults(bot)).toEqual(expected);
      Object.assign(application, before);
    }
    expect([application.verify_key, application.id]).toEqual([key, id]);

    await bot.stack.bridge.stop();
    await bot.restart({ DISCORD_TOKEN: "another.token" });
    await bot.worker.status(14 * MINUTE);
    expect(await faults(bot)).toEqual({
      "Worker's token": says("wrangler secret put DISCORD_TOKEN"),
      "Cron trigger": says("last seen 14m ago"),
      Bridge: says("npx edgecog bridge"),
    });
    await bot.worker.kill();
    expect(await faults(bot)).toEqual({ Worker: says("does not answer") });
  });

  test("names each setting that a new project has and this one lacks, and calls none of them a fault", async () => {
    const bot = await startBot("basics");
    await bot.cron();
    const cwd = scratch();
    const template = readFileSync("templates/bot/wrangler.toml", "utf8");
    writeFileSync(join(cwd, "wrangler.toml"), template);
    expect((await edgecog(["doctor"], { cwd, env: settingsOf(bot) })).stdout).toMatch(/^ok +Configuration/m);

    writeFileSync(join(cwd, "wrangler.toml"), 'name = "bot"\ncompatibility_date = "2026-09-30"');
    const { code, stdout } = await edgecog(["doctor"], { cwd, env: settingsOf(bot) });
    const lacked = /^warn +Configuration.*((?:\n- .*)+)/m.exec(stdout)[1];
    // The bindings of Durable Objects are faults, which other checks find.
    const settings = template.replace(/^\[\[?(?:durable_objects.bindings|exports).*(?:\n.+)+|^(?:#|name|main).*/gm, "");
    for (const [line] of settings.matchAll(/^.+/gm)) expect(lacked).toContain(line.replace(/"2026.*/, ""));
    expect(code).toBe(0);
  });

  test("finds a missing binding, in a wrangler.jsonc", async () => {
    const config = join(scratch(), "wrangler.jsonc");
    writeFileSync(
      config,
      `// No binding\n{ "name": "bot", "main": ${JSON.stringify(resolve("test/bots/basics.ts"))}, "compatibility_date": "2026-12-01", }`,
    );
    const bot = await startBot(undefined, { config, start: false });
    expect(await faults(bot)).toEqual({ Worker: says("has no SCOPE"), Binding: says("bind that class as SCOPE") });
  });

  test("asks no bridge and no intent of a bot with only slash commands, but an address", async () => {
    const bot = await startBot("slash-only", { start: false, env: { BRIDGE_SECRET: "" }, discord: { privileged: 0 } });
    await bot.cron();
    expect(await faults(bot, { BRIDGE_SECRET: "" })).toEqual({});
    bot.discord.setInteractionsUrl(undefined);
    expect(await faults(bot, { BRIDGE_SECRET: "" })).toEqual({ "Interactions URL": says("no way to the bot") });
  });
});

test("sync shows the difference, and mends it unless it is a dry run", async () => {
  const bot = await startBot();
  const { commands } = bot.discord.interactions;
  const sync = async (...args) => (await edgecog(["sync", ...args], { env: settingsOf(bot), cwd: "." })).stdout;
  expect(await sync()).toBe("Global: up to date.\n");

  const tampered = commands
    .list()
    .filter(({ name }) => name !== "echo")
    .map((item) => (item.name === "ping" ? { ...item, description: "Pong?" } : item));
  commands.overwrite([...tampered, { name: "old", description: "Old" }]);
  const difference = 'Global:\n~ /ping\n    description: "Pong?" → "Check that the bot is there."\n+ /echo\n- /old\n';
  expect([await sync("--dry-run"), await sync(), await sync()]).toEqual([
    `${difference}Nothing was changed.\n`,
    `${difference}Discord has them now.\n`,
    "Global: up to date.\n",
  ]);

  await bot.say("!ext unload games");
  expect([await sync("--dry-run"), await sync("--dry-run", "--local")]).toEqual([
    "Global: up to date.\n",
    expect.stringMatching(/^Global:\n\+ \/guess\n/),
  ]);
});

test("invite asks for the basics, and for what the bot's checks and listeners name", async () => {
  const { root, link } = makeProject({
    ".env": "DISCORD_APPLICATION_ID=123456789012345678",
    "worker/extensions/mod.ts": `
      import { anyOf, botHasGuildPermissions, botHasPermissions, command, extension, hasPermissions, isOwner, listen } from "edgecog";
      const sub = command({ name: "sub", checks: [anyOf(isOwner(), botHasPermissions("PinMessages")), hasPermissions("Administrator")], run() {} });
      export default extension({ name: "mod", checks: [botHasGuildPermissions("BanMembers")], commands: [command({ name: "top", subcommands: [sub] })],
        listeners: [listen("MESSAGE_CREATE", () => {}, { permissions: ["ManageMessages"] })] });`,
  });
  link();
  const url = new URL((await edgecog(["invite"], { cwd: root })).stdout);
  const granted = Object.keys(Bits).filter((name) => BigInt(url.searchParams.get("permissions")) & Bits[name]);
  expect([url.origin + url.pathname, url.searchParams.get("client_id"), url.searchParams.get("scope")]).toEqual([
    "https://discord.com/oauth2/authorize",
    "123456789012345678",
    "bot applications.commands",
  ]);
  expect(granted.sort().join(" ")).toBe(
    "AddReactions AttachFiles BanMembers EmbedLinks ManageMessages PinMessages ReadMessageHistory SendMessages SendMessagesInThreads ViewChannel",
  );
});

test("bridge runs on the settings of a .env that PowerShell wrote", async () => {
  const bot = await startBot("basics", { start: false });
  const cwd = scratch();
  const { DISCORD_TOKEN, WORKER_URL, ...others } = settingsOf(bot);
  const lines = Object.entries({
    ...others,
    DISCORD_TOKEN: `Bot ${DISCORD_TOKEN}`,
    WORKER_URL: `${WORKER_URL}/`,
    BRIDGE_PORT: 0,
  });
  writeFileSync(
    join(cwd, ".env"),
    Buffer.from(`\ufeff${lines.map(([name, value]) => `${name} = "${value}"\r\n`).join("")}`, "utf16le"),
  );
  const bridge = spawnEdgecog(["bridge"], { cwd });
  await expect.poll(() => bridge.stderr).toContain("Shard 0 is connected");
  bot.post("!ping");
  await expect.poll(() => bot.said()).toEqual(["Pong"]);
  expect(await bridge.stop()).toBe(0);
});

test("dev --live needs only a token, takes interactions through the bridge, and keeps its data", async () => {
  const discord = await new LocalDiscord({ rateLimits: false, privileged: Intents.MessageContent }).listen();
  onTestFinished(() => discord.close());
  const { users, channels } = addHome(discord.world);
  const { root, link } = makeProject({
    ".env": "DISCORD_TOKEN=the.deployed.one",
    ".dev.vars": `\ufeffDISCORD_API_URL=${discord.apiUrl}\nDISCORD_TOKEN=${discord.token}\nWORD=hello`,
    "worker/extensions/count.ts": `
      import { command, extension, store } from "edgecog";
      const count = store("count", { per: "guild", initial: 0 });
      const run = async (ctx) => ctx.reply(ctx.env.WORD + " " + (await count.update(ctx, (n) => n + 1)));
      export default extension({ name: "count", commands: [command({ name: "count", slash: true, run })] });`,
  });
  link();
  const said = () =>
    discord.world.messages
      .in(channels.general.id)
      .filter(({ author }) => author.bot)
      .map(({ content }) => content);

  const first = spawnEdgecog(["dev", "--live"], { cwd: root });
  await expect
    .poll(() => [first.stderr, discord.interactions.commands.list().length])
    .toEqual([expect.stringContaining("is connected"), 1]);
  await discord.interactions.slash({ user: users.ada, channel: channels.general }, "count");
  await expect.poll(said).toEqual(["hello 1"]);
  await first.stop();

  discord.world.application.interactions_endpoint_url = "https://deployed.example/interactions";
  discord.world.messages.create(channels.general, users.ada, { content: "!count" });
  const second = spawnEdgecog(["dev", "--live"], { cwd: root });
  await expect.poll(said).toEqual(["hello 1", "hello 2"]);
  expect(second.stderr).toContain("https://deployed.example/interactions");
  expect(first.stderr + second.stderr).not.toContain(discord.token);
});

test("dev takes a flag that npm has kept for itself, as it does in PowerShell", async () => {
  const { stderr } = await edgecog(["dev", "--config", resolve("wrangler.toml")], { env: { npm_config_live: "true" } });
  expect(stderr).toContain("DISCORD_TOKEN");
});
