// node test/api/add.ts: adds what is new in the public API to its snapshot. It never takes a name out.
import { readFileSync, writeFileSync } from "node:fs";
import { readSurface, SNAPSHOT } from "./surface.ts";

const names = new Set([...readFileSync(SNAPSHOT, "utf8").split(/\r?\n/).filter(Boolean), ...readSurface().names]);
writeFileSync(SNAPSHOT, `${[...names].sort().join("\n")}\n`);
