import { expect, test } from "vitest";
import { buildWorker } from "../../src/dev/build/build.ts";

const example = buildWorker("wrangler.toml");

test("a bot that imports none of the optional subpaths bundles none", async () => {
  const optional = ({ code }) =>
    [
      ...new Set(
        code.match(
          /(?<=^\/\/ (?:src|node_modules)\/)(?:http|i18n|time|chrono-node|voice|uploads|protocol\/audio|runtime\/features\/playing)(?=\/)/gm,
        ),
      ),
    ].sort();
  expect([optional(await buildWorker("wrangler.toml", "test/bots/basics.ts")), optional(await example)]).toEqual([
    [],
    ["chrono-node", "http", "i18n", "protocol/audio", "runtime/features/playing", "time", "voice"],
  ]);
});

test("the deployed bundle imports only what workerd has built in, and holds no way to move the clock or to trace", async () => {
  const { code } = await example;
  expect([...new Set(Array.from(code.matchAll(/^import .*"(.+)";$/gm), (match) => match[1]))].sort()).toEqual([
    "cloudflare:workers",
    "node:async_hooks",
    "node:events",
  ]);
  const modules = Array.from(code.matchAll(/^\/\/ (\S+\.[cm]?[jt]s)$/gm), (match) => match[1]);
  expect(modules).toContain("src/runtime/platform/clock.ts");
  expect(
    modules.filter((path) =>
      /^src\/(dev|cli)|gateway-bridge|node_modules\/(ws|undici|unenv|@discordjs\/ws)\//.test(path),
    ),
  ).toEqual([]);
  expect(code).not.toMatch(/EDGECOG_(SKIPPED|TOOLS|TRACE)|\[(SKIPPED|TRACER)\] *(\?\?)?=[^=]/);
});
