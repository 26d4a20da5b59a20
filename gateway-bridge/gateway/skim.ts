import { isLater } from "../../src/protocol/index.ts";
import type { Frame } from "../host.ts";

/** What can be told of a person's guild message without parsing it. */
export interface Skimmed {
  sequence: number;
  guildId: string;
  channelId: string;
  /** The newest id in it. Its author, its attachments and whatever else has an id are older than the message itself. */
  messageId: string;
  /** The first character of its text, in lower case. */
  initial: string;
}

const HEAD = /^\{"t":"MESSAGE_CREATE","s":(\d+),"op":0,"d":\{/;
/** Within a JSON string every quote is escaped, so these match keys alone, and no text of a user's. */
const KEYS = /"(?:(guild_id|channel_id|id)":"(\d+)"|content":(?:"([ !#-[\]-~]))?|bot":true|webhook_id")/g;

/**
 * Most of what a bot receives is chatter, and parsing it would be most of the bridge's work. This gives `undefined`
 * wherever there is any doubt: for another layout, a bot's message, text that begins with anything but plain ASCII,
 * and a message that holds another, as a reply does.
 */
export function skim(frame: Frame): Skimmed | undefined {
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
