import { dirname } from "node:path";
import { chosenEnvironment, readEnvFiles } from "../../gateway-bridge/node/env-files.ts";
import { nearestConfig } from "../dev/build/config.ts";

/**
 * Chooses the wrangler environment as wrangler does: by `--env` (`given`), then the variable CLOUDFLARE_ENV, then that
 * variable in `.env`. The choice is put in the variable, where the rest of edgecog and its child processes read it.
 */
export function chooseEnvironment(given: string | undefined, config: string | undefined = nearestConfig()): void {
  const inFile = (): string | undefined => readEnvFiles(config ? dirname(config) : ".", [".env"]).CLOUDFLARE_ENV;
  const name = given ?? process.env.CLOUDFLARE_ENV ?? inFile();
  if (name !== undefined) process.env.CLOUDFLARE_ENV = name;
  chosenEnvironment();
}
