// node test/api/add.ts [NAME…]: adds what is new in the public API to its snapshot. A line leaves it only if its name is
// given, which says that the new type takes all that the old one took, and gives nothing that the old one did not.
import { writeFileSync } from "node:fs";
import { readSnapshot, readSurface, SNAPSHOT } from "./surface.ts";

const { names } = readSurface();
const nameOf = (line) => line.split(/\??: |\((?=[^\d)])/)[0];
const isWidened = (line) => process.argv.includes(nameOf(line)) && names.some((now) => nameOf(now) === nameOf(line));
const lines = new Set([...readSnapshot().filter((line) => !isWidened(line)), ...names]);
writeFileSync(SNAPSHOT, `${[...lines].sort().join("\n")}\n`);
