import { launch } from "./launch.ts";
import type { TestBot, TestOptions } from "./types.ts";

export type {
  ActionOptions,
  CallFilter,
  DiscordCall,
  InteractionResult,
  TestBot,
  TestGuild,
  TestOptions,
} from "./types.ts";

/**
 * Starts your Worker on workerd, behind the real bridge, in a fresh local Discord. It is stopped with the vitest test.
 *
 * ```ts
 * const bot = await startBot();
 * expect(await bot.say("!ping")).toEqual(["Pong"]);
 * ```
 */
export function startBot(options: TestOptions = {}): Promise<TestBot> {
  return launch(options);
}
