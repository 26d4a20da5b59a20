// The wrangler settings that `edgecog init` writes, which an older or hand-written configuration may lack.
import type { Unstable_Config as Config } from "wrangler";
import { chosenEnvironment } from "../../gateway-bridge/node/env-files.ts";
import { readSettings } from "../dev/build/settings.ts";

/**
 * Each recommended setting: a test for whether a configuration has it, how it is written in wrangler.toml, and what
 * goes wrong without it.
 */
const SETTINGS: [isThere: (config: Config) => unknown, setting: string, reason: string][] = [
  [
    (config) => (config.compatibility_date ?? "") >= "2026-10-01",
    'compatibility_date = "2026-10-01" or later',
    "Cloudflare can evict a scope whose handler is still at work",
  ],
  [
    (config) => config.durable_objects.code_update_strategy,
    '[durable_objects.code_update_strategy] with mode = "immediate"',
    "after `wrangler deploy`, a busy scope runs the old code for five minutes",
  ],
  [
    (config) => config.version_metadata?.binding === "CF_VERSION_METADATA",
    '[version_metadata] with binding = "CF_VERSION_METADATA"',
    "onStart does not run",
  ],
  [
    (config) => config.triggers.crons?.includes("* * * * *"),
    '[triggers] with crons = ["* * * * *"]',
    "loops can be late",
  ],
  [
    ({ observability }) => (observability?.enabled ?? observability?.logs?.enabled) !== undefined,
    "[observability] with enabled = true",
    "Cloudflare keeps no log",
  ],
  [
    (config) => config.observability?.logs?.invocation_logs !== undefined,
    "[observability.logs] with invocation_logs = false",
    "each request adds a billed line to the log",
  ],
  [(config) => config.minify !== undefined, "minify = true", "the Worker is larger, and starts more slowly"],
  [
    (config) => config.alias?.["@vladfrangu/async_event_emitter"],
    '[alias] with "@vladfrangu/async_event_emitter" = "edgecog/emitter"',
    "the Worker is 82 KiB larger",
  ],
  [(config) => config.upload_source_maps !== undefined, "upload_source_maps = true", "stacks do not name your files"],
];

export function readWranglerConfig(config: string): Config {
  return readSettings(config, chosenEnvironment());
}

/**
 * Returns a line for each setting that the configuration lacks. Most settings count as present with any value, since
 * that value is the owner's choice.
 */
export function settingsLackedBy(config: Config): string[] {
  return SETTINGS.flatMap(([isThere, setting, reason]) =>
    isThere(config) ? [] : `${setting}. Without it, ${reason}.`,
  );
}
