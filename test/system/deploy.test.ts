// More runs of `edgecog deploy`, each of which starts wrangler several times. test/e2e has the main one.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { edgecog } from "../support/cli.ts";
import { ADDRESS, filesWith, project } from "../support/deploying.ts";
import { stagingIn } from "../support/new-project.ts";

test("with the Node bridge, it makes the secret once, and says what to run", { timeout: 120_000 }, async () => {
  const { cloud, cwd, deploy, settings } = await project("node");
  expect(filesWith("Bridge", cwd)).toEqual([]);
  expect(await deploy()).toMatchObject({ code: 0, stderr: expect.stringContaining("run `npx edgecog bridge`") });
  const secret = /^BRIDGE_SECRET=(\w{48})$/m.exec(settings())[1];
  // As on another machine, while the bridge runs with that secret.
  writeFileSync(join(cwd, ".env"), settings().replace(/BRIDGE_SECRET.*/, ""));
  expect([(await deploy()).code, cloud.secrets.BRIDGE_SECRET]).toEqual([0, secret]);
  writeFileSync(join(cwd, ".env"), settings().replace("//bot.", "//other."));
  expect(await deploy()).toMatchObject({
    code: 78,
    stderr: expect.stringContaining(`https://other.example.workers.dev, and this Worker is at ${ADDRESS}. Correct it`),
  });
});

test("an intent that is off stops it before anything is deployed, and a dry run needs nothing", async () => {
  const { cloud, cwd, deploy } = await project("hosted", { privileged: 0 });
  expect(await deploy()).toMatchObject({
    code: 78,
    stderr: expect.stringMatching(/turn on: Message Content Intent\..*Nothing was deployed/s),
  });
  writeFileSync(join(cwd, ".env"), "");
  expect(await edgecog(["deploy", "--dry-run"], { cwd })).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/Nothing was changed.*Message Content.*hosted bridge/s),
  });
  expect(cloud.calls).toEqual([]);
});

test("it says connected only once the Worker and its objects run the upload, and a new listener then hears", {
  timeout: 180_000,
}, async () => {
  const { cloud, discord, guild, deploy, edit, asked } = await project("hosted");
  // An earlier release made configurations without this.
  edit("wrangler.toml", (text) => text.replace(/\[durable_objects.code_update_strategy\]\s+mode = .*/, ""));
  expect((await deploy()).stderr).toMatch(/85% of the Free plan's daily duration.*14:06 UTC/);
  const listener = 'listen("MESSAGE_CREATE", (ctx) => ctx.reply("Heard"), { where: { words: ["hark"] } })';
  edit("src/index.ts", (text) =>
    `import { extension, listen } from "edgecog";\n${text}`.replace(
      "extensions: [",
      `$&extension({ name: "ear", listeners: [${listener}] }), `,
    ),
  );

  cloud.holds = "worker";
  let outcome;
  const deploying = deploy().then((result) => {
    outcome = result;
  });
  for (const next of ["objects", undefined]) {
    asked.length = 0;
    const polls = () => (outcome ? Number.POSITIVE_INFINITY : asked.filter((path) => path.includes("?upload=")).length);
    await expect.poll(polls, { timeout: 60_000 }).toBeGreaterThan(3);
    expect(outcome).toBeUndefined();
    await cloud.release(next);
  }
  await deploying;
  expect(outcome).toMatchObject({ code: 0, stderr: expect.stringContaining("edgecog is connected.") });
  expect(cloud.strategy).toMatchObject({ mode: "immediate" });
  const { messages } = discord.world;
  messages.create(guild.channels.general, guild.users.ada, { content: "hark" });
  await expect.poll(() => messages.in(guild.channels.general.id).at(-1).content).toBe("Heard");
});

/** Makes a project whose bot has a slash command and an `onStart` hook, and needs no bridge. */
async function projectWithoutBridge() {
  const made = await project("node");
  made.edit(
    "src/index.ts",
    () => `import { command, createBot, extension } from "edgecog";
      const ping = command({ name: "ping", slash: true, run: (ctx) => ctx.reply("Pong") });
      const onStart = (ctx) => ctx.sleep("2s").then(() => ctx.send("${made.guild.channels.general.id}", "Started"));
      const bot = createBot({ extensions: [extension({ name: "slash", commands: [ping], onStart })] });
      export const Scope = bot.Scope;
      export default bot.worker;`,
  );
  return made;
}

test("a bot without a bridge is ready only with its commands registered and its hooks run", {
  timeout: 180_000,
}, async () => {
  const { discord, guild, deploy } = await projectWithoutBridge();
  discord.intercept = (call, proceed) =>
    call.method === "PUT" ? Response.json({ message: "Invalid Form Body", code: 50_035 }, { status: 400 }) : proceed();
  expect(await deploy()).toMatchObject({
    code: 78,
    stderr: expect.stringContaining("Discord has not taken the bot's slash commands: Invalid Form Body"),
  });
  discord.intercept = undefined;
  expect(await deploy()).toMatchObject({ code: 0, stderr: expect.stringContaining("The Worker is ready.") });
  expect(discord.interactions.commands.list().map(({ name }) => name)).toEqual(["ping"]);
  const said = discord.world.messages.in(guild.channels.general.id).map(({ content }) => content);
  expect(said).toEqual(["Started", "Started"]);
});

test("when one of wrangler's questions is declined, it says that nothing was deployed", {
  timeout: 120_000,
}, async () => {
  const { cloud, deploy } = await projectWithoutBridge();
  expect((await deploy()).code).toBe(0);
  const { versions } = cloud;
  cloud.deployedFrom = "api";
  const typist = `import { PassThrough } from "node:stream";
    if (process.argv[1]?.endsWith("cli.js")) {
      const stdin = Object.assign(new PassThrough(), { isTTY: true, setRawMode() {} });
      Object.defineProperty(process, "stdin", { value: stdin });
      process.stdout.isTTY = true;
      stdin.on("newListener", (event) => event === "keypress" && setImmediate(() => stdin.write("n")));
    }`;
  const { code, stderr } = await deploy({
    NODE_OPTIONS: `--import data:text/javascript,${encodeURIComponent(typist)}`,
  });
  expect([code, cloud.versions, stderr]).toEqual([
    1,
    versions,
    expect.stringMatching(/declined\.\nNothing was deployed/),
  ]);
});

test("before it harms a sleeping run, it asks at a terminal, and warns in a script", { timeout: 180_000 }, async () => {
  const { cloud, discord, guild, deploy, deployAtTerminal, edit } = await project("hosted");
  const [general, said] = ["src/extensions/general.ts", () => discord.world.messages.in(guild.channels.general.id)];
  edit(general, (text) => text.replace('"Pong");', '"Pong"); await ctx.sleep("1d");'));
  await deploy();
  discord.world.messages.create(guild.channels.general, guild.users.ada, { content: "!ping" });
  await expect.poll(() => said().at(-1).content).toBe("Pong");
  edit(general, (text) => text.replace('name: "ping"', 'name: "pong"'));

  const { versions } = cloud;
  const { code, screen } = await deployAtTerminal("n");
  expect([code, cloud.versions - versions]).toEqual([1, 0]);
  expect(screen).toMatch(/command ping: 1 asleep.*1 would stop.*Deploy all the same.*Nothing was deployed/s);
  expect(await deploy()).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("Warning: This code would harm runs"),
  });
  expect(cloud.versions - versions).toBe(1);
});

test("an environment is deployed as its own Worker with its own files, and never with another's token", {
  timeout: 180_000,
}, async () => {
  const { cloud, discord, cwd, deploy, edit, write, ping } = await project("hosted");
  const vars = `[env.staging.vars]\nDISCORD_API_URL = "${discord.apiUrl}"`;
  edit("wrangler.toml", (text) => `${text}\n${stagingIn("docs/deploy.md")}\n${vars}`);
  write(".env", "DISCORD_TOKEN=MTIz.production.token");
  write(".env.staging", `DISCORD_TOKEN=${discord.token}`);
  expect(await deploy({}, ["--env", "staging", "--", "--var", "FROM:ci"])).toMatchObject({ code: 0 });
  await ping();
  const scripts = cloud.calls.flatMap((call) => /\/scripts\/([^/]+)/.exec(call)?.[1] ?? []);
  expect([[...new Set(scripts)], cloud.secrets.DISCORD_TOKEN, cloud.vars.FROM]).toEqual([
    ["bot-staging"],
    discord.token,
    "ci",
  ]);
  expect(filesWith(ADDRESS, cwd)).toEqual([".env.staging"]);

  // As in CI, where no file tells that the token is another environment's.
  cloud.secrets = { DISCORD_TOKEN: "NDU2.staging.token", DISCORD_APPLICATION_ID: "456" };
  await cloud.release();
  const { versions } = cloud;
  expect(await deploy({ CLOUDFLARE_ENV: "staging" })).toMatchObject({
    code: 78,
    stderr: expect.stringMatching(/is the application 456's.*Nothing was deployed/s),
  });
  expect(cloud.versions).toBe(versions);
});
