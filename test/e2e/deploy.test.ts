// `edgecog deploy`, with real wrangler, against stand-ins for Cloudflare's API and for Discord.
import { appendFileSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { OFFLINE } from "../../src/dev/build/build.ts";
import { LocalDiscord } from "../../src/dev/discord/index.ts";
import { addHome } from "../../src/dev/stack/home-guild.ts";
import { edgecog, scratch } from "../support/cli.ts";
import { startCloudflare } from "../support/cloudflare.ts";
import { serve } from "../support/server.ts";

const ADDRESS = "https://bot.example.workers.dev";

async function project(bridge, options) {
  const [cloud, discord, home] = [await startCloudflare(), new LocalDiscord(options), scratch()];
  const guild = addHome(discord.world);
  await discord.listen();
  onTestFinished(() => discord.close());
  const cwd = join(scratch(), "bot");
  const installed = join(cwd, "..", "node_modules/edgecog");
  await edgecog(["init", cwd, "--no-install", "--bridge", bridge], { env: { PATH: fakeNpm() } });
  mkdirSync(join(installed, ".."));
  symlinkSync(resolve("."), installed, "junction");
  const aliases = Object.entries({ edgecog: "src/index.ts", "edgecog/hosted-bridge": "src/hosted-bridge/index.ts" });
  appendFileSync(
    join(cwd, "wrangler.toml"),
    `[vars]\nDISCORD_API_URL = "${discord.apiUrl}"\n[alias]\n${aliases.map(([name, path]) => `"${name}" = ${JSON.stringify(resolve(path))}`).join("\n")}`,
  );
  writeFileSync(join(cwd, ".env"), `DISCORD_TOKEN=${discord.token}`);
  writeFileSync(join(cwd, ".dev.vars"), "BRIDGE_SECRET=for-tests");

  // The command's own fetch goes to loopback or nowhere.
  const { url } = await serve(({ url: path }) => [307, { location: cloud.url + path }]);
  const preload = `const direct = fetch; globalThis.fetch = (to, init) =>
    String(to).startsWith("${ADDRESS}/") ? direct(to.replace("${ADDRESS}", "${url}"), { ...init, redirect: "follow" })
    : new URL(to.url ?? to).hostname === "127.0.0.1" ? direct(to, init) : Promise.reject(new Error("Not on loopback"));`;
  const env = {
    ...OFFLINE,
    ...cloud.env,
    HOME: home,
    TMPDIR: home,
    WRANGLER_LOG: "debug",
    DISCORD_API_URL: discord.apiUrl,
  };
  const node = ["--import", `data:text/javascript,${encodeURIComponent(preload)}`];
  return {
    ...{ cloud, discord, cwd, home },
    deploy: (...args) => edgecog(["deploy", ...args], { cwd, env, node }),
    settings: () => readFileSync(join(cwd, ".env"), "utf8"),
    async ping() {
      const { id } = discord.world.messages.create(guild.channels.general, guild.users.ada, { content: "!ping" });
      const answers = () =>
        discord.world.messages.in(guild.channels.general.id).filter((one) => one.message_reference?.message_id === id);
      await expect.poll(answers).toHaveLength(1);
    },
  };
}

/** Packing the checkout, as `init` would, takes long and rebuilds it. */
function fakeNpm() {
  const folder = scratch();
  writeFileSync(join(folder, "npm"), "#!/bin/sh\n", { mode: 0o755 });
  writeFileSync(join(folder, "npm.cmd"), "");
  return folder;
}

function filesWith(text, folder) {
  const paths = readdirSync(folder, { recursive: true }).filter((path) => statSync(join(folder, path)).isFile());
  return paths.filter((path) => readFileSync(join(folder, path), "latin1").includes(text));
}

test("a new project and a token become a bot that answers, and it is safe to run again", {
  timeout: 120_000,
}, async () => {
  const { cloud, discord, cwd, home, deploy, settings, ping } = await project("hosted");
  const { application } = discord.world;
  cloud.refuses = /secrets-bulk/;
  expect(await deploy()).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/The code is deployed\. Once .* again/),
  });

  cloud.refuses = undefined;
  const first = await deploy();
  expect(first).toMatchObject({ code: 0, stderr: expect.stringContaining("edgecog is connected.") });
  expect(new URL(first.stdout).searchParams.get("client_id")).toBe(application.id);
  expect(cloud.secrets).toEqual({
    DISCORD_TOKEN: discord.token,
    DISCORD_APPLICATION_ID: application.id,
    DISCORD_PUBLIC_KEY: application.verify_key,
  });
  await ping();

  const { versions } = cloud;
  expect([(await deploy()).code, cloud.versions - versions, discord.gateway.identifies]).toEqual([0, 1, 1]);
  await ping();
  expect(settings()).toBe(`DISCORD_TOKEN=${discord.token}\nWORKER_URL=${ADDRESS}\n`);
  expect([filesWith(discord.token, cwd), filesWith(discord.token, home)]).toEqual([[".env"], []]);
  expect(first.stderr).not.toContain(discord.token);
});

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
