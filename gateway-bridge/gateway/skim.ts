import { isLater } from "../../src/protocol/index.ts";
import type { GatewayFrame } from "../host.ts";

/** The facts that can be read from a person's guild message without parsing its JSON. */
export interface Skimmed {
  sequence: number;
  guildId: string;
  channelId: string;
  /**
   * The message's id. It is found as the newest `id` in the payload, because the author, the attachments and all else
   * with an id are older than the message.
   */
  messageId: string;
  /** The first character of the message's text, in lower case. */
  initial: string;
}

const HEAD = /^\{"t":"MESSAGE_CREATE","s":(\d+),"op":0,"d":\{/;
/** Every quote inside a JSON string is escaped, so this pattern matches only real keys, and never a user's text. */
const KEYS = /"(?:(guild_id|channel_id|id)":"(\d+)"|content":(?:"([ !#-[\]-~]))?|bot":true|webhook_id")/g;

/**
 * Reads a MESSAGE_CREATE without parsing it. Most of what a bot receives is chatter, and parsing that would be most of
 * the bridge's work.
 *
 * Returns `undefined` in any case of doubt: for an unexpected layout, a bot's message, text that does not begin with
 * plain ASCII, and a message that contains another message, as a reply does.
 */
export function skim(frame: GatewayFrame): Skimmed | undefined {
  const text = frame.toString("latin1");
  const sequence = HEAD.exec(text)?.[1];
  if (sequence === undefined) return undefined;
  let guildId: string | undefined;
  let channelId: string | undefined;
  let messageId = "";
  let initial: string | undefined;
  KEYS.lastIndex = 0;
  for (let match = KEYS.exec(text); match; match = KEYS.exec(text)) {
    if (match[1] === "id") messageId = isLater(match[2] ?? "", messageId) ? (match[2] ?? "") : messageId;
    else if (match[1] === "guild_id" && !guildId) guildId = match[2];
    else if (match[1] === "channel_id" && !channelId) channelId = match[2];
    else if (match[3] && !initial) initial = match[3].toLowerCase();
    else return undefined;
  }
  if (!guildId || !channelId || !initial) return undefined;
  return { sequence: Number(sequence), guildId, channelId, messageId, initial };
}
