// More runs of `edgecog deploy`, each of which starts wrangler several times. test/e2e has the main one.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { edgecog } from "../support/cli.ts";
import { ADDRESS, filesWith, project } from "../support/deploying.ts";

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
