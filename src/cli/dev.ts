import { findConfig } from "../dev/build/config.ts";
import type { Plan } from "../dev/stack/plans.ts";
import { refuseServedState } from "./serve/state-lock.ts";

interface DevOptions {
  web?: boolean;
  port?: number;
  live?: boolean;
  plan?: Plan;
  state?: string;
  config?: string;
}

/**
 * Whether npm has swallowed a flag. PowerShell drops the `--` of `npm start -- --web`, and npm then treats the flag as
 * its own setting.
 */
const keptByNpm = (flag: string): boolean => process.env[`npm_config_${flag}`] === "true";

export async function dev({ web = keptByNpm("web"), live = keptByNpm("live"), ...given }: DevOptions): Promise<void> {
  refuseServedState(given.state);
  const options = { ...given, config: findConfig(given.config) };
  if (live) process.exitCode = await (await import("./live.ts")).runLive(options);
  else if (web) process.exitCode = await (await import("../dev/playground/playground.ts")).runPlayground(options);
  else process.exitCode = await (await import("../dev/console/console.ts")).runConsole(options);
}
