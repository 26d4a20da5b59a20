import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";

test("types are inferred as test/types asserts, and wrong uses do not compile", () => {
  const { status, stdout } = spawnSync("tsc -p test/types", { shell: true, encoding: "utf8" });
  expect({ status, stdout }).toEqual({ status: 0, stdout: "" });
});
