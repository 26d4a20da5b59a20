import { spawnSync } from "node:child_process";
import { globSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, resolve } from "node:path";
import { expect, onTestFinished, test } from "vitest";

const { exports } = JSON.parse(readFileSync("package.json", "utf8"));

function compile(project) {
  const { status, stdout } = spawnSync(`tsc -p ${project}`, { shell: true, encoding: "utf8" });
  expect({ status, stdout }).toEqual({ status: 0, stdout: "" });
}

test("types are inferred as test/types asserts, and wrong uses do not compile", () => compile("test/types"));

test("a wrong event or handler in listen is an error at that argument, and names it", () => {
  const directory = ".edgecog/wrong";
  onTestFinished(() => rmSync(directory, { recursive: true }));
  mkdirSync(directory, { recursive: true });
  writeFileSync(
    `${directory}/tsconfig.json`,
    JSON.stringify({ extends: "../../test/types/tsconfig.json", include: ["*.ts"] }),
  );
  const lines = [
    'import { listen } from "edgecog";',
    'listen("GUILD_MEMBER_AD", () => {});',
    'listen("GUILD_BAN_ADD", (_, ban: string) => ban);',
  ];
  writeFileSync(`${directory}/a.ts`, lines.join("\n"));
  const { stdout } = spawnSync(`tsc -p ${directory} --pretty false`, { shell: true, encoding: "utf8" });
  expect(stdout.match(/\(\d+,\d+\): error .*(?:\n .*)*/g)).toEqual([
    expect.stringMatching(/^\(2,8\).*"GUILD_MEMBER_AD"/s),
    expect.stringMatching(/^\(3,25\).*ban: string/s),
  ]);
});

/** An example in a doc comment can leave out its imports, and has a command's `ctx`. */
function completed(code, names) {
  const isFree = (name) =>
    new RegExp(`(?<![.\\w])${name}\\b`).test(code) &&
    !new RegExp(`(?:const|let|function|class) ${name}\\b|import \\{[^}]*\\b${name}\\b`).test(code);
  const imports = [...names].flatMap(([name, from]) => (isFree(name) ? `import { ${name} } from "${from}";` : []));
  const ctx = 'declare const ctx: import("edgecog").GuildContext & { message: import("edgecog").Message };';
  return `${imports.join(" ")} ${isFree("ctx") && !/\b(?:startBot|runBridge)\b/.test(code) ? ctx : ""}\n${code}\nexport {};`;
}

async function examplesInComments() {
  const names = new Map([["expect", "vitest"]]);
  for (const from of ["bridge", "testing", "uploads", "hosted-bridge", "voice", "time", "i18n", "http", ""].map(
    (part) => `edgecog/${part}`.replace(/\/$/, ""),
  ))
    for (const name of Object.keys(
      await import(/* @vite-ignore */ resolve(exports[from.replace("edgecog", ".")]["edgecog-source"])),
    ))
      names.set(name, from);
  return globSync("{src,gateway-bridge}/**/*.ts").flatMap((file) =>
    Array.from(readFileSync(file, "utf8").matchAll(/^ *\* ```ts\r?\n(.*?)^ *\* ```/gms), ([, code], index) => [
      `${file.replace(/\W/g, "-")}-${index + 1}`,
      completed(code.replace(/^ *\* ?/gm, ""), names),
    ]),
  );
}

test("the code in the docs and in doc comments compiles", async () => {
  const directory = ".edgecog/docs";
  onTestFinished(() => rmSync(directory, { recursive: true }));
  const projects = {
    worker: { extends: "../../../test/types/tsconfig.json" },
    node: { extends: "../../../tsconfig.node.json", compilerOptions: { customConditions: ["edgecog-source"] } },
  };
  for (const [name, config] of Object.entries(projects)) {
    mkdirSync(`${directory}/${name}`, { recursive: true });
    writeFileSync(`${directory}/${name}/tsconfig.json`, JSON.stringify({ ...config, include: ["*.ts"] }));
  }
  // The tutorial's files import each other. test/system runs them in a project of their own.
  const pages = ["README.md", ...globSync("docs/*.md").filter((path) => !path.includes("tutorial"))];
  const inPages = pages.flatMap((page) =>
    Array.from(readFileSync(page, "utf8").matchAll(/^```ts\r?\n(.*?)^```/gms), ([, code], index) => [
      `${basename(page, ".md")}-${index + 1}`,
      code,
    ]),
  );
  const inComments = await examplesInComments();
  expect(inPages.length).toBeGreaterThan(30);
  expect(inComments.length).toBeGreaterThan(30);
  for (const [name, code] of [...inPages, ...inComments])
    writeFileSync(
      `${directory}/${/"edgecog\/(testing|bridge)"/.test(code) ? "node" : "worker"}/${name}${/^\/\/ \S+\.d\.ts/.test(code) ? ".d" : ""}.ts`,
      code,
    );
  for (const name of Object.keys(projects)) compile(`${directory}/${name}`);
});
