import { dirname } from "node:path";
import { chosenEnvironment, readEnvFiles } from "../../gateway-bridge/node/env-files.ts";
import { nearestConfig } from "../dev/build/config.ts";

/**
 * Chooses the environment as wrangler does: by `--env`, by the variable CLOUDFLARE_ENV, or by that variable in `.env`. Each
 * part of edgecog, and each program that it starts, then takes the choice from the variable.
 */
export function chooseEnvironment(given: string | undefined, config: string | undefined = nearestConfig()): void {
  const inFile = (): string | undefined => readEnvFiles(config ? dirname(config) : ".", [".env"]).CLOUDFLARE_ENV;
  const name = given ?? process.env.CLOUDFLARE_ENV ?? inFile();
  if (name !== undefined) process.env.CLOUDFLARE_ENV = name;
  chosenEnvironment();
}
