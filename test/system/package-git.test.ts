import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { dependencyOf, makeBot, SLOW, sh } from "../support/package.ts";

test("the git URL makes a working bot", SLOW, async () => {
  const url = `git+${pathToFileURL(".")}`;
  expect(dependencyOf(await makeBot(url))).toBe(`${url}#${(await sh("git rev-parse HEAD", ".")).trim()}`);
});
