// Moderators delete channels and take permissions away. That is not a failure of the bot, and its owner cannot fix it.
import { RESTJSONErrorCodes } from "discord-api-types/v10";
import { type Context, DiscordAPIError, type Message, type MessageContent, orMissing } from "edgecog";

/** Like `orMissing`, but it also returns `undefined` if the bot lacks a permission, and logs what was left undone. */
export function orRefused<T>(what: string, call: Promise<T>): Promise<T | undefined> {
  return orMissing(
    call.catch((error: unknown) => {
      if (!(error instanceof DiscordAPIError && error.status === 403)) throw error;
      console.warn(`The bot may not ${what}. Give it the permission, or move its role up.`);
      return undefined;
    }),
  );
}

/** Posts in a channel that a guild has chosen. If that channel has been deleted, it calls `forget` to drop the setting. */
export function postIn(
  ctx: Context,
  channelId: string,
  content: MessageContent,
  forget: () => Promise<unknown>,
): Promise<Message | undefined> {
  const sent = ctx.send(channelId, content).catch(async (error: unknown) => {
    if (!(error instanceof DiscordAPIError && error.code === RESTJSONErrorCodes.UnknownChannel)) throw error;
    console.warn(`The channel ${channelId} is gone, so the bot no longer posts there. Choose another channel.`);
    await forget();
    return undefined;
  });
  return orRefused(`post in the channel ${channelId}`, sent);
}
