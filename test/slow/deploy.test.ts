import { expect, test } from "vitest";
import { ADDRESS, filesWith, project } from "../support/deploying.ts";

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
