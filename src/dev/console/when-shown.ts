import type { APIMessage } from "discord-api-types/v10";
import type { World } from "../discord/index.ts";

/** How long a streamed message must stay unchanged before it is printed. A stream edits it about once a second. */
const STILL_MS = 2000;

/**
 * Calls `print` for each message that the bot sends or edits. A terminal cannot edit what it has printed, so a message
 * of `ctx.stream` is held until it stops changing, or the bot shows an ordinary message. Returns a function that prints
 * the held messages at once.
 */
export function whenShown(world: World, print: (message: APIMessage, isEdit: boolean) => void): () => void {
  const streaming = new Map<APIMessage, NodeJS.Timeout>();
  const printWhole = (message: APIMessage): void => {
    clearTimeout(streaming.get(message));
    streaming.delete(message);
    print(message, false);
  };
  const flush = (): void => [...streaming.keys()].forEach(printWhole);
  world.on("shown", (message, isEdit) => {
    if (!world.messages.streamed.has(message)) {
      flush();
      return print(message, isEdit);
    }
    clearTimeout(streaming.get(message));
    streaming.set(message, setTimeout(printWhole, STILL_MS, message).unref());
  });
  return flush;
}
