import { join } from "node:path";
import { expect, test } from "vitest";
import { edgecog } from "../support/cli.ts";
import { project } from "../support/deploying.ts";
import { isAlive, serve, servedProject } from "../support/serving.ts";

const SLOW = { timeout: 180_000 };
const isConnected = (discord) => expect.poll(() => discord.gateway.identifies).toBeGreaterThan(0);

test("with only a token it serves a bot, logs JSON, has no tools, and stops and goes on cleanly", SLOW, async () => {
  const files = { ".dev.vars": "WORD=test\nONLY_IN_TESTS=1" };
  const bot = await servedProject({ bridge: "node", env: "WORD=live", files });
  const { cwd, env, discord, post } = bot;
  const first = await bot.serve();
  expect(first.url).toMatch(/^http:\/\/127\.0\.0\.1:/);
  await expect.poll(() => first.lines().map(({ event }) => event)).toContain("ready");
  await expect.poll(post("!env")).toEqual(["live,"]);
  await expect.poll(() => discord.interactions.commands.list().map(({ name }) => name)).toContain("count");
  await expect.poll(async () => (await fetch(`${first.url}/general/ticks`)).json()).toBeGreaterThan(0);
  const tools = ["status", "reset", "cdn-cgi/local/scheduled", "cdn-cgi/handler/scheduled", "cdn-cgi/local/explorer"];
  for (const path of tools) expect([path, (await fetch(`${first.url}/${path}`)).status]).toEqual([path, 404]);
  expect(await first.cli("doctor")).toMatchObject({ code: 0, stdout: expect.stringContaining("All is well.") });

  await expect.poll(post("!fail")).toHaveLength(1);
  await expect.poll(first.lines).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ source: "worker", event: "output", message: "About to fail" }),
      expect.objectContaining({
        event: "handler-failed",
        error: expect.objectContaining({ stack: expect.stringContaining("extensions/general.ts:") }),
      }),
    ]),
  );

  const refused = (words, reason) =>
    expect(edgecog(words, { cwd, env })).resolves.toMatchObject({ stderr: expect.stringContaining(reason) });
  await refused(["serve", "--port", "0"], "Another `edgecog serve` is using");
  await refused(["serve", "--state", "other", "--port", new URL(first.url).port], "is in use");
  await refused(["runs", "list", "--state", ".edgecog/serve"], "no other subcommand may open");
  await refused(["dev", "--state", ".edgecog/serve"], "no other subcommand may open");

  const nap = post("!nap 8s");
  await expect.poll(post("!count")).toEqual(["1"]);
  const processes = first.descendants();
  expect([await first.stop(), processes.filter(isAlive), first.stderr]).toEqual([0, [], ""]);
  expect(first.stdout).not.toContain(discord.token);
  const missed = post("!count");
  await bot.serve();
  await expect.poll(missed).toEqual(["2"]);
  await expect.poll(nap).toEqual(["Awake"]);
  expect(discord.gateway.identifies).toBe(1);
});

test.for(["hosted", "node"])(
  "with the %s bridge, kill -9 of any of its processes loses no command",
  SLOW,
  async (bridge) => {
    const bot = await servedProject({ bridge });
    let served = await bot.serve();
    await isConnected(bot.discord);
    await expect.poll(bot.post("!count")).toEqual(["1"]);
    const replies = [];
    const traffic = setInterval(() => replies.push(bot.post("!count")), 100);
    const isAnswering = async () => {
      await expect.poll(bot.post("!env"), { timeout: 60_000 }).toHaveLength(1);
    };
    try {
      for (const victim of [
        /bin\/workerd /,
        /serve\/workerd/,
        ...(bridge === "node" ? [/gateway-bridge\/main/] : []),
      ]) {
        const before = served.descendants();
        const victims = (processes) => processes.filter(({ command }) => victim.test(command)).map(({ pid }) => pid);
        process.kill(victims(before)[0], "SIGKILL");
        const successors = () => victims(served.descendants()).filter((pid) => !victims(before).includes(pid));
        await expect.poll(successors).toHaveLength(1);
        await isAnswering();
        const workerds = [...before, ...served.descendants()].filter(({ command }) => /bin\/workerd /.test(command));
        expect(new Set(workerds.filter(isAlive).map(({ pid }) => pid)).size).toBe(1);
      }
      const orphans = served.descendants();
      process.kill(served.pid, "SIGKILL");
      await expect.poll(() => orphans.filter(isAlive)).toEqual([]);
      served = await bot.serve();
      await isAnswering();
    } finally {
      clearInterval(traffic);
    }
    const counts = () => replies.flatMap((read) => read().map(Number)).sort((a, b) => a - b);
    await expect.poll(counts).toEqual(replies.map((_, index) => index + 2));
  },
);

test("an export moves a bot's data and its sleeping runs from Cloudflare to serve, and back", SLOW, async () => {
  const { read } = await servedProject();
  const live = await project("hosted", { rateLimits: false });
  const { cwd, discord, cloud, post } = live;
  const env = { DISCORD_API_URL: discord.apiUrl };
  const onCloudflare = (...words) => edgecog(words, { cwd, env: { ...env, WORKER_URL: cloud.url } });
  live.write("src/extensions/general.ts", read("src/extensions/general.ts"));
  expect((await live.deploy()).code).toBe(0);
  const nap = post("!nap 1d");
  await expect.poll(post("!count")).toEqual(["1"]);
  expect((await onCloudflare("data", "export", "there.jsonl")).code).toBe(0);
  await cloud.wipe();

  const served = await serve(cwd, env, ["--state", join(cwd, "data")]);
  expect(await served.cli("data", "import", "there.jsonl", "--overwrite")).toMatchObject({ code: 0 });
  await expect.poll(() => discord.gateway.identifies).toBe(2);
  await expect.poll(post("!count")).toEqual(["2"]);
  expect((await served.cli("runs", "list")).stdout).toContain("nap");
  expect(await served.cli("runs", "check")).toMatchObject({ code: 0, stdout: expect.stringContaining("nap") });
  expect((await served.cli("data", "export", "back.jsonl")).code).toBe(0);
  await served.stop();
  expect(served.lines().filter(({ level }) => level === "error")).toEqual([]);

  await cloud.release();
  expect(await onCloudflare("data", "import", "back.jsonl", "--overwrite")).toMatchObject({ code: 0 });
  await fetch(`${cloud.url}/health`);
  await expect.poll(() => discord.gateway.identifies).toBe(3);
  await expect.poll(post("!count")).toEqual(["3"]);
  expect([(await onCloudflare("runs", "list")).stdout, nap()]).toEqual([expect.stringContaining("nap"), []]);
});
