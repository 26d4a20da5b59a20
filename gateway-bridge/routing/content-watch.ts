import { type APIMessage, MessageType } from "discord-api-types/v10";
import type { Dispatch } from "../gateway/shard.ts";
import type { Log } from "../host.ts";

const IN_A_ROW = 5;

/**
 * Warns once if several guild messages in a row have no content, which suggests that the Message Content intent is off.
 */
export class ContentWatch {
  readonly #log: Log;
  #empty = 0;

  constructor(log: Log) {
    this.#log = log;
  }

  sawText(): void {
    if (this.#empty < IN_A_ROW) this.#empty = 0;
  }

  see({ type, data }: Dispatch): void {
    if (type !== "MESSAGE_CREATE" || this.#empty >= IN_A_ROW || !("guild_id" in data)) return;
    const message = data as Partial<APIMessage>;
    if (message.author?.bot || (message.type !== MessageType.Default && message.type !== MessageType.Reply)) return;
    // A message that mentions the bot has its text even without the intent, so any message with a mention is ignored.
    if (message.mentions?.length) return;
    const parts = [
      message.content,
      message.attachments,
      message.embeds,
      message.sticker_items,
      message.message_snapshots,
    ];
    if (message.poll || parts.some((part) => part?.length)) return this.sawText();
    if (++this.#empty < IN_A_ROW) return;
    this.#log(
      "warn",
      "empty-messages",
      `${IN_A_ROW} messages in a row came with no text, so the Message Content intent is off. Turn it on in the Developer Portal, and give the bot a prefix or \`intents: ["MessageContent"]\`.`,
    );
  }
}
