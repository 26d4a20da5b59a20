/**
 * Tests your bot's real Worker against a local stand-in for Discord.
 *
 * @module edgecog/testing
 */

import { launch } from "./launch.ts";
import type { TestOptions } from "./options.ts";
import type { TestBot } from "./types.ts";

export type { TestOptions } from "./options.ts";
export type {
  ActionOptions,
  CallFilter,
  DiscordCall,
  InteractionResult,
  TestBot,
  TestFile,
  TestGuild,
  Usage,
} from "./types.ts";

declare module "vitest" {
  interface ProvidedContext {
    /** The defaults for every call of `startBot`. */
    edgecog?: Pick<TestOptions, "replay" | "plan">;
  }
}

/**
 * Starts your bot for a test. The Worker runs on workerd, behind the real bridge, and talks to a fresh local stand-in
 * for Discord. The bot is stopped when the vitest test ends, unless it is `shared`.
 *
 * ```ts
 * const bot = await startBot();
 * expect(await bot.say("!ping")).toEqual(["Pong"]);
 * ```
 */
export function startBot(options: TestOptions = {}): Promise<TestBot> {
  return launch(options);
}
