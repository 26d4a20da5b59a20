import { spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { scratch } from "../support/cli.ts";
import { dependencyOf, env, makeBot, SLOW, sh } from "../support/package.ts";

const TYPED_BINDING = `import { command } from "edgecog";
  import { startBot } from "edgecog/testing";
  export const read = command({ name: "read", run: (ctx) => ctx.env.KV.get("a") satisfies Promise<string | null> });
  // @ts-expect-error KV has no such method.
  export const wrong = command({ name: "wrong", run: (ctx) => ctx.env.KV.query() });
  export const seed = async () => (await startBot()).env.KV.put("a", "b") satisfies Promise<void>;`;

test("the tarball is a sound package, makes a working bot, and the tutorial runs in it", SLOW, async () => {
  const folder = scratch();
  const tarball = join(folder, (await sh(`npm pack --silent --pack-destination ${folder}`, ".")).trim());
  await sh(`npm exec -- publint run ${tarball} --strict`, ".");
  await sh(`npm exec -- attw ${tarball} --profile esm-only`, ".");

  const bot = await makeBot(tarball);
  expect(
    readFileSync(join(bot, dependencyOf(bot).replace(/^file:(?=edgecog-)/, ""))).equals(readFileSync(tarball)),
  ).toBe(true);
  await sh("git init -q && git check-ignore .env .dev.vars .edgecog/journal.sqlite | wc -l | grep 3", bot);
  const script =
    'const { runBridge } = await import("edgecog/bridge"); await runBridge({ settings: {} }).catch((e) => console.log(e.message))';
  expect(await sh(`npm exec -c "node --input-type=module"`, bot, script)).toContain("set DISCORD_TOKEN to");

  const web = spawn("node_modules/.bin/node", ["node_modules/.bin/edgecog", "dev", "--port", "0"], { cwd: bot, env });
  onTestFinished(() => void web.kill());
  const [address] = /http\S+/.exec((await once(web.stdout, "data"))[0]);
  expect((await fetch(`${address}/main.js`)).status).toBe(200);
  await (web.kill() && once(web, "close"));

  const [, garden] = /^```ts\n(.*?)^```/ms.exec(readFileSync("README.md", "utf8"));
  const index = join(bot, "src/index.ts");
  writeFileSync(join(bot, "src/extensions/garden.ts"), garden);
  writeFileSync(
    index,
    `import garden from "./extensions/garden.ts";\n${readFileSync(index, "utf8").replace("general]", "general, garden]")}`,
  );
  expect(await sh("npm start -s 2>&1", bot, "a carrot\n!remind 3d stretch\n:skip 3d\n")).toMatch(
    /reacts with 🥕 to owner's message\nI will remind you\..*@owner: stretch/s,
  );

  const tutorial = readFileSync("docs/tutorial.md", "utf8");
  const files = [...tutorial.matchAll(/^```ts\n(\/\/ (\S+)\n.*?)^```/gms)];
  expect(files).toHaveLength(tutorial.match(/^```ts$/gm).length);
  for (const [, code, path] of files) {
    mkdirSync(dirname(join(bot, path)), { recursive: true });
    writeFileSync(join(bot, path), code);
  }
  appendFileSync(join(bot, "wrangler.toml"), '\n[[kv_namespaces]]\nbinding = "KV"\n');
  writeFileSync(join(bot, "src/typed.ts"), TYPED_BINDING);
  await sh("npx wrangler types", bot);
  await sh("npm run typecheck", bot);
  expect(await sh("npm test", bot)).toContain("2 passed");
  const [, chat] = /^```text\n(.*?)^```/ms.exec(tutorial);
  writeFileSync(join(bot, ".dev.vars"), "\uFEFFSECRET=1", "utf16le");
  expect(await sh("npm start -s -- --state data", bot, chat)).toBe(
    "@ada has 1 kudos.\nSee you on Monday.\nMost thanked:\n1. @ada: 1\n",
  );
});
