import { spawnSync } from "node:child_process";
import { globSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { expect, onTestFinished, test } from "vitest";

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

test("the code in the docs compiles", () => {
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
  for (const page of ["README.md", ...globSync("docs/*.md").filter((path) => !path.includes("tutorial"))]) {
    for (const [index, [, code]] of [...readFileSync(page, "utf8").matchAll(/^```ts\r?\n(.*?)^```/gms)].entries()) {
      const project = /"edgecog\/(testing|bridge)"/.test(code) ? "node" : "worker";
      writeFileSync(`${directory}/${project}/${basename(page, ".md")}-${index + 1}.ts`, code);
    }
  }
  for (const name of Object.keys(projects)) compile(`${directory}/${name}`);
});
