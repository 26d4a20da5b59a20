// Which folder may import what. Biome forbids cycles of values, and Node's modules in code for Workers.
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
    /^src\/(?!runtime|voice|hosted-bridge|uploads|dev|index)/,
    /^(?:src\/runtime\/|cloudflare:|#durable)/,
  ],
  [
    "code for Workers imports none that is for Node",
    /^src\/(?!dev|cli)/,
    /^(?:src\/(?:dev|cli)\/|gateway-bridge\/(?!hosted))/,
  ],
  [
    "the core imports none of the optional subpaths",
    /^src\/(?!http|i18n|time|voice|hosted-bridge|uploads|runtime\/features\/(?:recordings|playing))/,
    /^(?:src\/(?:http|i18n|time|voice|hosted-bridge|uploads|runtime\/features\/(?:recordings|playing))|gateway-bridge\/hosted)\//,
  ],
  [
    "the engine knows neither the scope nor a feature",
    /^src\/runtime\/(?:engine|storage|platform)\//,
    /^src\/runtime\/(?:scope|features|bot-scope|worker)/,
  ],
  ["the scope names no feature", /^src\/runtime\/scope\//, /^src\/runtime\/(?:features|bot-scope)/],
  [
    "the bridge's core knows no host",
    /^gateway-bridge\/(?!node\/|hosted\/|voice\/|main|index)/,
    /^(?:node:|cloudflare:|ws$|gateway-bridge\/(?:node|hosted|voice)\/)/,
  ],
])("%s", ([, importers, forbidden]) => {
  const own = imports.filter(({ file }) => importers.test(file));
  expect(own.length).toBeGreaterThan(0);
  expect(own.filter(({ target }) => forbidden.test(target))).toEqual([]);
});

/** The sets of files that all lead to each other by imports, those of types too. */
function cycles() {
  const targets = Map.groupBy(imports, ({ file }) => file);
  const reach = new Map();
  for (const start of targets.keys()) {
    const found = new Set(targets.get(start).map(({ target }) => target));
    for (const file of found) for (const { target } of targets.get(file) ?? []) found.add(target);
    reach.set(start, found);
  }
  const sets = [...reach].map(([file, found]) =>
    [...found]
      .filter((other) => reach.get(other)?.has(file))
      .sort()
      .join(),
  );
  return [...new Set(sets)].filter(Boolean).map((set) => set.split(","));
}

test("no cycle has more than 25 files, and none crosses into the runtime", () => {
  const all = cycles();
  const crosses = (files) => new Set(files.map((file) => file.startsWith("src/runtime/"))).size > 1;
  expect(all.length).toBeGreaterThan(0);
  expect(all.filter((files) => files.length > 25 || crosses(files))).toEqual([]);
});

test("the map in the docs has each folder of the source, and no other", () => {
  const [map] = readFileSync("docs/architecture.md", "utf8").split("## Glossary");
  const mapped = [...map.matchAll(/^\| (`.*?) \|/gm)].flatMap(([, cell]) => {
    const [first, ...beside] = cell.match(/[\w/-]+(?=\/`)/g);
    return [first, ...beside.map((name) => posix.join(posix.dirname(first), name))];
  });
  const folders = globSync("{src,src/runtime,gateway-bridge}/*/").map((path) => path.replaceAll("\\", "/"));
  expect([...mapped, "src/runtime"].sort()).toEqual([...folders, "worker"].sort());
});
