import { findConfig } from "../dev/config.ts";

interface DevOptions {
  web?: boolean;
  port?: number;
  live?: boolean;
  state?: string;
  config?: string;
}

export async function dev({ state, ...options }: DevOptions): Promise<void> {
  const config = findConfig(options.config);
  process.exitCode = await (await import("../dev/console/console.ts")).runConsole({ config, state });
}
