import { startBot } from "edgecog/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { edgecog } from "../support/cli.ts";
import { newDiscord, newProject, stagingIn } from "../support/new-project.ts";

const WHERE = `import { command, extension } from "edgecog";
  const run = (ctx) => ctx.reply([ctx.env.PLACE, ctx.env.WORD].join());
  export default extension({ name: "general", commands: [command({ name: "where", run })] });`;

test("the kit runs an environment with its own variables and files, by option or by CLOUDFLARE_ENV", async () => {
  const { config } = await newProject({
    toml: `[vars]\nPLACE = "top"\n${stagingIn("docs/deploy.md")}\n[env.staging.vars]\nPLACE = "staging"`,
    files: { "src/extensions/general.ts": WHERE, ".dev.vars": "WORD=one", ".dev.vars.staging": "WORD=two" },
  });
  const where = async (options) => (await (await startBot({ config, ...options })).say("!where")).join();
  expect([await where(), await where({ environment: "staging" })]).toEqual(["top,one", "staging,two"]);
  onTestFinished(vi.unstubAllEnvs);
  vi.stubEnv("CLOUDFLARE_ENV", "staging");
  expect(await where()).toBe("staging,two");
  await expect(where({ environment: "stage" })).rejects.toThrow('has no environment "stage". It has: staging.');
});

test("an environment without SCOPE is refused, however it is chosen", async () => {
  const { cwd, write } = await newProject({ toml: "[env.staging]" });
  const refusal = { code: 1, stderr: expect.stringMatching(/"staging" has no SCOPE.*under env\.staging/) };
  expect(await edgecog(["deploy", "--dry-run"], { cwd, env: { CLOUDFLARE_ENV: "staging" } })).toMatchObject(refusal);
  expect(await edgecog(["dev", "--env", "staging"], { cwd })).toMatchObject(refusal);
  write(".env", "CLOUDFLARE_ENV=staging");
  expect(await edgecog(["deploy", "--dry-run"], { cwd })).toMatchObject(refusal);
  expect(await edgecog(["doctor", "--env", "../x"], { cwd })).toMatchObject({
    code: 78,
    stderr: expect.stringContaining("no name of an environment"),
  });
});

test("no subcommand takes another environment's token, and a deploy refuses a copy of it", async () => {
  const { discord } = await newDiscord();
  const { cwd, write, read } = await newProject({ toml: stagingIn("docs/deploy.md") });
  const env = { DISCORD_API_URL: discord.apiUrl };
  write(".env", `DISCORD_TOKEN=${discord.token}\nWORKER_URL=http://127.0.0.1:9\nBRIDGE_SECRET=${"x".repeat(32)}`);
  const subcommands = ["deploy", "serve", "bridge", "dev --live", "sync", "invite", "runs list", "data export a.jsonl"];
  for (const subcommand of subcommands) {
    const outcome = await edgecog([...subcommand.split(" "), "--env", "staging"], { cwd, env });
    expect({ subcommand, ...outcome }).toMatchObject({ code: 78, stderr: expect.stringContaining(".env.staging") });
  }
  const deploy = (more, ...args) => edgecog(["deploy", "-e", "staging", ...args], { cwd, env: { ...env, ...more } });
  expect((await deploy({ DISCORD_TOKEN: discord.token })).stderr).toContain("DISCORD_TOKEN is the one that .env has");
  write(".env.staging", read(".env").replace(discord.token, "MTIz.other.token"));
  expect((await deploy()).stderr).toContain("WORKER_URL is the one that .env has");
  expect(await deploy({}, "--", "--env=production")).toMatchObject({ code: 2 });
  expect(discord.calls).toEqual([]);
});
