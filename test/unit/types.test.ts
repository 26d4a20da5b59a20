import { spawnSync } from "node:child_process";
import { globSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { expect, onTestFinished, test } from "vitest";

function compile(project) {
  const { status, stdout } = spawnSync(`tsc -p ${project}`, { shell: true, encoding: "utf8" });
  expect({ status, stdout }).toEqual({ status: 0, stdout: "" });
}

test("types are inferred as test/types asserts, and wrong uses do not compile", () => compile("test/types"));

test("the code in the docs compiles", () => {
  const directory = ".edgecog/docs";
  mkdirSync(directory, { recursive: true });
  onTestFinished(() => rmSync(directory, { recursive: true }));
  writeFileSync(
    `${directory}/tsconfig.json`,
    JSON.stringify({ extends: "../../test/types/tsconfig.json", include: ["*.ts"] }),
  );
  for (const page of ["README.md", ...globSync("docs/*.md")]) {
    for (const [index, [, code]] of [...readFileSync(page, "utf8").matchAll(/^```ts\r?\n(.*?)^```/gms)].entries()) {
      writeFileSync(`${directory}/${basename(page, ".md")}-${index + 1}.ts`, code);
    }
  }
  expect(globSync(`${directory}/*.ts`).length).toBeGreaterThan(5);
  compile(directory);
});
