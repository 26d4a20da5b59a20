import { mkdirSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { readEnvFiles, readEnvironment } from "../../gateway-bridge/node/env-files.ts";
import { readSettings } from "../../gateway-bridge/settings.ts";
import { differences } from "../../src/cli/command-diff.ts";
import { originOf } from "../../src/cli/init/origin.ts";
import { withWrangler } from "../../src/dev/build/toolchain.ts";
import { scratch } from "../support/cli.ts";

const CLEAN = "DISCORD_TOKEN=a.b-c\nBRIDGE_SECRET=sé=cret\nWORKER_URL=https://bot.example\n";
const eachLine = (pattern) => CLEAN.replace(/^(\w+)=(.*)$/gm, pattern);

function folderWith(files) {
  const folder = scratch();
  for (const [name, contents] of Object.entries(files)) writeFileSync(join(folder, name), contents);
  return folder;
}

test.each(
  Object.entries({
    clean: CLEAN,
    "a byte order mark": `\ufeff${CLEAN}`,
    "UTF-16 from PowerShell": Buffer.from(`\ufeff${CLEAN.replaceAll("\n", "\r\n")}`, "utf16le"),
    "UTF-16BE": Buffer.from(`\ufeff${CLEAN}`, "utf16le").swap16(),
    "UTF-16 without a mark": Buffer.from(CLEAN, "utf16le"),
    "UTF-16 appended to UTF-8": Buffer.concat([
      Buffer.from(CLEAN.replace(/WORKER.*\n/, "")),
      Buffer.from("WORKER_URL=https://bot.example\r\n", "utf16le"),
    ]),
    "CR alone": CLEAN.replaceAll("\n", "\r"),
    "no last line break": CLEAN.trim(),
    "double quotes": eachLine('$1="$2"'),
    "single quotes": eachLine("$1='$2'"),
    "a word processor's quotes": eachLine("$1=“$2”"),
    export: eachLine("export $1=$2"),
    "$env:": eachLine('$$env:$1 = "$2"'),
    spaces: eachLine(" \t$1 \u00a0= $2  "),
    comments: `# Settings\n\nEMPTY=\n${eachLine("$1=$2 # a note")}`,
    "Windows-1252": Buffer.from(CLEAN, "latin1"),
    "a pasted Bot": CLEAN.replace("=a.b", "=Bot a.b"),
    "a trailing slash": CLEAN.replace(".example", ".example/"),
  }),
)("a file with %s gives the same settings", (_, contents) =>
  expect(readSettings(readEnvFiles(folderWith({ ".env": contents }), [".env"]))).toMatchObject({
    token: "a.b-c",
    secret: "sé=cret",
    workerUrl: "https://bot.example",
  }),
);

test("quotes that Docker has left in the environment are dropped", () => {
  onTestFinished(vi.unstubAllEnvs);
  vi.stubEnv("DISCORD_TOKEN", '"a.b-c"')
    .stubEnv("BRIDGE_SECRET", "it's")
    .stubEnv("WORKER_URL", "'https://bot.example'");
  expect(readSettings(readEnvironment(scratch()))).toMatchObject({
    token: "a.b-c",
    secret: "it's",
    workerUrl: "https://bot.example",
  });
});

test("escapes, references, several lines and .env.local are read as wrangler reads them", () => {
  const env = [
    "HOST=bot.example",
    "URL=https://$" + "{HOST}/$" + "{PART:-v1}",
    String.raw`LINES="one\ntwo"`,
    String.raw`PRICE=\$5`,
    'KEY="-----BEGIN\n  a = b\n-----END"',
    "MODE=shared",
  ].join("\n");
  const folder = folderWith({ ".env": env, ".env.local": "MODE=local of $HOST", "wrangler.toml": 'name = "bot"' });
  const theirs = withWrangler((wrangler) =>
    wrangler.unstable_getVarsForDev(join(folder, "wrangler.toml"), undefined, {}, undefined, true),
  );
  const ours = readEnvFiles(folder, [".dev.vars", ".env"]);
  expect(ours).toMatchObject({ URL: "https://bot.example/v1", MODE: "local of bot.example", PRICE: "$5" });
  expect(ours).toEqual(Object.fromEntries(Object.entries(theirs).map(([name, { value }]) => [name, value])));
});

test("a dollar sign stays in .dev.vars, and in the secret that the Worker was given as it is typed", () => {
  const folder = folderWith({ ".env": "BRIDGE_SECRET=pa$word", ".dev.vars": "A=$B" });
  expect(readEnvFiles(folder, [".dev.vars", ".env"])).toEqual({ BRIDGE_SECRET: "pa$word", A: "$B" });
});

test("the first setting that is not empty wins", () => {
  const folder = folderWith({ ".env": "A=env\nB=env\nC=\nD=", ".dev.vars": "A=dev\nB=dev\nC=dev" });
  expect(readEnvFiles(folder, [".env", ".dev.vars", ".absent"], { A: "given", B: " " })).toEqual({
    A: "given",
    B: "env",
    C: "dev",
    D: "",
  });
});

test.each([
  ["a release", "^0.1.0", "https://registry.example/edgecog-0.1.0.tgz", "^0.1.0"],
  ["a tag", "latest", undefined, "^0.1.0"],
  [
    "a git URL",
    "github:a/edgecog",
    "git+ssh://git@git.example/a/edgecog.git#abc",
    "git+ssh://git@git.example/a/edgecog.git#abc",
  ],
  ["a tarball", "file:e.tgz", "file:e.tgz", "e.tgz"],
  ["a tarball that is gone", "file:gone.tgz", "file:gone.tgz", undefined],
  ["a tarball's URL", "https://files.example/e.tgz", "https://files.example/e.tgz", "https://files.example/e.tgz"],
  ["a global install", undefined, undefined, undefined],
])("a project made by %s depends on it", (_, asked, resolved, expected) => {
  const folder = folderWith({ "e.tgz": "", "package.json": JSON.stringify({ dependencies: { edgecog: asked } }) });
  mkdirSync(join(folder, "node_modules"));
  writeFileSync(
    join(folder, "node_modules/.package-lock.json"),
    JSON.stringify({ packages: { "node_modules/edgecog": { resolved } } }),
  );
  const { spec, tarball } = originOf(join(folder, "node_modules/edgecog")) ?? {};
  expect(tarball ? relative(folder, tarball) : spec).toBe(expected);
});

test("commands differ only in what Discord does not fill in or leave out", () => {
  const who = { type: 6, name: "who", description: "Who" };
  const wanted = {
    type: 1,
    name: "ban",
    default_member_permissions: 4,
    integration_types: [0, 1],
    options: [{ ...who, required: false }],
  };
  const stored = {
    ...wanted,
    id: "1",
    version: "2",
    nsfw: false,
    contexts: null,
    dm_permission: true,
    default_member_permissions: "4",
    integration_types: [1, 0],
    options: [who],
  };
  expect(differences([stored], [wanted])).toEqual([]);
  expect(
    differences(
      [stored],
      [
        { ...wanted, options: [{ ...who, required: true }] },
        { type: 2, name: "ban" },
      ],
    ),
  ).toEqual(["~ /ban", "    options.who.required: none → true", '+ "ban" (user menu)']);
});
