import { existsSync } from "node:fs";
import { readdir, readFile } from "node:fs/promises";

/** The page's files, by name. */
export type Assets = Map<string, Uint8Array>;

const PREBUILT = new URL("assets/", import.meta.url);

/** Loads the page's files. The published package has them prebuilt, and a checkout builds them on demand. */
export async function loadAssets(): Promise<Assets> {
  if (!existsSync(PREBUILT)) return (await import("./bundle.ts")).bundlePage();
  const names = await readdir(PREBUILT);
  return new Map(
    await Promise.all(names.map(async (name) => [name, await readFile(new URL(name, PREBUILT))] as const)),
  );
}
