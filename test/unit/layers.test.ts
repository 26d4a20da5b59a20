// Which folder may import what. Biome forbids cycles, and Node's modules in code for Workers.
import { globSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { expect, test } from "vitest";

const imports = globSync("{src,gateway-bridge,worker,examples,templates}/**/*.{ts,tsx,js}").flatMap((path) => {
  const file = path.replaceAll("\\", "/");
  return Array.from(readFileSync(path, "utf8").matchAll(/(?:from |import\(|^import )"([^"]+)"/gm), ([, name]) => ({
    file,
    target: name.startsWith(".") ? posix.join(posix.dirname(file), name) : name,
  }));
});

test.for([
  ["the protocol imports nothing else of ours", /^src\/protocol\//, /^(?:src\/(?!protocol\/)|gateway-bridge|edgecog)/],
  ["the bridge imports only the protocol", /^gateway-bridge\//, /^(?:src\/(?!protocol\/)|worker|edgecog)/],
  ["bots import edgecog only by its name", /^(?:worker|examples|templates)\//, /^(?:src|gateway-bridge)\//],
  [
    "the runtime depends on the concepts, and not they on it",
    /^src\/(?!runtime|voice|dev|index)/,
    /^(?:src\/runtime\/|cloudflare:|#durable)/,
  ],
  ["code for Workers imports none that is for Node", /^src\/(?!dev|cli)/, /^(?:src\/(?:dev|cli)\/|gateway-bridge)/],
  ["the core imports none of the optional subpaths", /^src\/(?!http|i18n|voice)/, /^src\/(?:http|i18n|voice)\//],
])("%s", ([, importers, forbidden]) => {
  const own = imports.filter(({ file }) => importers.test(file));
  expect(own.length).toBeGreaterThan(0);
  expect(own.filter(({ target }) => forbidden.test(target))).toEqual([]);
});
