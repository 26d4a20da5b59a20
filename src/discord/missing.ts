import { DiscordAPIError } from "@discordjs/rest";
import { RESTJSONErrorCodes } from "discord-api-types/v10";

/**
 * Awaits a call to Discord and returns its result. It returns `undefined` instead of throwing if Discord has no such
 * thing, or will not show it to the bot.
 *
 * ```ts
 * await orMissing(ctx.message.delete()); // someone else may have been quicker
 * ```
 */
export async function orMissing<T>(lookup: Promise<T>): Promise<T | undefined> {
  try {
    return await lookup;
  } catch (error) {
    if (error instanceof DiscordAPIError && (error.status === 404 || error.code === RESTJSONErrorCodes.MissingAccess)) {
      return undefined;
    }
    throw error;
  }
}
