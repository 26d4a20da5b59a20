import { type APIMessage, MessageType } from "discord-api-types/v10";
import type { Log } from "./log.ts";
import type { Dispatch } from "./shard.ts";

const IN_A_ROW = 5;

/** Warns, once, when guild messages keep arriving with nothing in them. */
export function watchContent(log: Log): (dispatch: Dispatch) => void {
  let empty = 0;
  return ({ type, data }) => {
    if (type !== "MESSAGE_CREATE" || empty >= IN_A_ROW || !("guild_id" in data)) return;
    const message = data as Partial<APIMessage>;
    if (message.author?.bot || (message.type !== MessageType.Default && message.type !== MessageType.Reply)) return;
    // Messages that mention the bot have their text even without the intent, so they prove nothing.
    if (message.mentions?.length) return;
    const parts = [
      message.content,
      message.attachments,
      message.embeds,
      message.sticker_items,
      message.message_snapshots,
    ];
    empty = message.poll || parts.some((part) => part?.length) ? 0 : empty + 1;
    if (empty < IN_A_ROW) return;
    log(
      "warn",
      "empty-messages",
      `${IN_A_ROW} messages in a row came with no text, so the Message Content intent is off. Turn it on in the Developer Portal, and give the bot a prefix or \`intents: ["MessageContent"]\`.`,
    );
  };
}
