// The test kit in other programs: a second vitest, and a plain script.
import { execFile } from "node:child_process";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";

test("a failed test prints the chat, and the line of the handler that threw", async () => {
  const folder = `.edgecog/failing-${process.pid}`;
  mkdirSync(folder, { recursive: true });
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(
    `${folder}/vitest.config.ts`,
    `export default { test: { include: ["${folder}/*.test.ts"], testTimeout: 50000 } };`,
  );
  writeFileSync(
    `${folder}/one.test.ts`,
    `import { test } from "vitest";
     import { startBot } from "../../src/dev/testing/index.ts";
     test("fails", async () => {
       const bot = await startBot({ main: "test/bots/kit.ts" });
       await bot.slash("count");
       await bot.say("!boom", { as: bot.users.ada });
     });`,
  );
  const args = ["node_modules/vitest/vitest.mjs", "run", "--root", ".", "--config", `${folder}/vitest.config.ts`];
  const { code, stderr } = await promisify(execFile)(process.execPath, args, {
    env: { PATH: process.env.PATH, NO_COLOR: "1" },
  }).catch((failed) => failed);
  expect(code).toBe(1);
  expect(stderr).toMatch(/\* owner uses \/count\n.*edgecog: 1 on day 0\n {2}#general ada: !boom\n/);
  expect(stderr).toMatch(/RangeError: kaboom\n.*explode.* test\/bots\/kit.ts:\d+/);
});

test("a shared bot also starts in a plain script", async () => {
  const script = `const bot = await (await import("./src/dev/testing/index.ts")).startBot({ shared: true, main: "test/bots/basics.ts" });
    console.log(bot.self.username); await bot.stop(); process.exit();`;
  const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", script]);
  expect(stdout).toBe("edgecog\n");
});
