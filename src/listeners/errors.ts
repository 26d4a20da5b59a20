import { type Context, hostOf, innerOf, isShown } from "../context/index.ts";
import { BLANK, BlankMessage, Message } from "../discord/index.ts";
import { BlockedError, CommandError, RateLimitedError } from "../errors/index.ts";
import { isFromBot } from "../protocol/index.ts";
import { phrase } from "../text/index.ts";
import { EventContext } from "./context.ts";
import { isAddressed, type ListenerOptions } from "./options.ts";

/**
 * Passes a listener's error to its `onError`, or shows a `CommandError` to the message's author. Any error that is left
 * is thrown, and counts as a failure.
 */
export async function handleListenerError(
  ctx: Context,
  thrown: unknown,
  options: ListenerOptions<never, never>,
): Promise<void> {
  const message = answerableIn(ctx);
  // Without the Message Content intent, Discord leaves out the text of a message that pings only the bot's role. If the
  // handler failed on reading that text, the user is asked to mention the bot itself.
  const isUnreadable = message instanceof BlankMessage && isAddressed(options) && (thrown as Error)?.message === BLANK;
  let error = isUnreadable ? new CommandError(phrase("error.mention-me")) : thrown;
  hostOf(ctx).steps.recover();
  try {
    if (options.onError) return void (await options.onError(ctx as never, error));
  } catch (next) {
    error = next;
  }
  // A rate limit or a block is not told to the user, since the reply would be refused like the call that has failed.
  const isRefusal = error instanceof RateLimitedError || error instanceof BlockedError;
  if (!message || !(error instanceof CommandError) || isRefusal) throw error;
  if (!isShown(error)) await ctx.reply((await innerOf(ctx).say())(error.phrase));
}

/** Returns the event's message, if it is new and a person wrote it. Answering a bot could start an endless exchange. */
function answerableIn(ctx: Context): Message | undefined {
  const message = ctx instanceof EventContext && ctx.event === "MESSAGE_CREATE" && ctx.message;
  return message instanceof Message && !message.isNotice && !isFromBot(message.raw) ? message : undefined;
}
