import { mkdirSync, renameSync, writeFileSync } from "node:fs";

/** The configuration and the main module of the same bot with the hosted bridge. */
export function hosted(main) {
  const path = `.edgecog/hosted/${main.replaceAll("/", "-")}`;
  mkdirSync(".edgecog/hosted", { recursive: true });
  writeFileSync(
    `${path}.${process.pid}`,
    `import { hostedBridge } from "../../src/hosted-bridge/index.ts";
     import worker, { Scope } from "../../${main}";
     export { Scope };
     export const Bridge = hostedBridge({ Scope, worker });
     export default worker;`,
  );
  // Another test may be reading it.
  renameSync(`${path}.${process.pid}`, path);
  return { config: "test/bots/hosted.toml", main: path };
}
